"""The ocean now, in words, from ``state.nc``."""

import xarray as xr

from pipeline.months import to_months
from pipeline.regions import region_name
from pipeline.report.words import MONTHS, ordinal
from pipeline.text import listed

# For each indicator and kind of measure: its subject, and the words for its high and its low values.
_WORDS = {
    ("heat", "box"): ("the equatorial Pacific's heat content was", "highest", "lowest"),
    ("heat", "index"): ("the index of heat content was", "highest", "lowest"),
    # The trades blow westward, so an eastward anomaly weakens them.
    ("wind", "box"): ("the trade winds were", "weakest", "strongest"),
    ("wind", "index"): ("the index of wind was", "highest", "lowest"),
    ("slp", "difference"): ("the pressure difference from the east Pacific to Indonesia was", "largest", "smallest"),
    ("slp", "east"): ("the pressure over the east Pacific was", "highest", "lowest"),
    ("slp", "index"): ("the index of pressure was", "highest", "lowest"),
}
# A field that ended more months than this before the start no longer tells of the ocean now.
_OLDEST = 6


def current(state: xr.Dataset) -> list[str]:
    """Name the indicators, other than SST, that are recent enough to describe the ocean now."""
    if not state:
        return []
    ages = to_months(state.init) - to_months(state["month"])
    names = state.indicator.values[ages <= _OLDEST]
    return [str(name) for name in names if name != "sst"]


def _rank_clause(row: xr.Dataset, init: int) -> str:
    """Rank one indicator in its record, counting from the nearer end."""
    subject, high, low = _WORDS[str(row.indicator.values), str(row["kind"].values)]
    count = int(row["count"])
    from_top = int(row["place"])
    from_bottom = count + 1 - from_top
    place, word = (from_top, high) if from_top <= from_bottom else (from_bottom, low)
    rank = f"the {word}" if place == 1 else f"the {ordinal(place)} {word}"
    month = int(to_months(row["month"]))
    when = "" if month == init else f" (as of {MONTHS[month % 12]})"
    usual = "near normal, " if place > count / 3 else ""
    return f"{subject} {usual}{rank} in {count:,} months{when}"


def analogue_sentence(state: xr.Dataset) -> str:
    """Name the earlier years that were most like this one."""
    years = list(map(str, state.analogue_year.values))
    month = MONTHS[int(to_months(state.init)) % 12]
    name = region_name(state.attrs["headline"])
    return f"The last twelve months of {name} were most like those to {month} {listed(years)}." if years else ""


def state_paragraph(state: xr.Dataset) -> str:
    """Rank each field's anomaly in its own record, and name the analogues."""
    if not state:
        return ""
    init = int(to_months(state.init))
    clauses = [_rank_clause(state.sel(indicator=name), init) for name in current(state)]
    ranks = f"For the time of year, {'; '.join(clauses)}." if clauses else ""
    return f"{ranks} {analogue_sentence(state)}".strip()
