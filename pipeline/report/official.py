"""NOAA CPC's outlook beside ours, in words, a table and figures. All read what `briefing.official.compare` returns."""

from typing import Any

import numpy as np
import xarray as xr

from pipeline.months import season_name, to_months
from pipeline.notices import OFFICIAL, stored_notices
from pipeline.regions import RONI
from pipeline.report.colours import PHASE_COLOURS
from pipeline.report.gallery import Plate
from pipeline.report.tables import Table
from pipeline.report.words import chance, counted, month_name, number, phase_names, signed, strength_names
from pipeline.style import INK
from pipeline.text import listed

# CPC's median on the plume.
CPC_LINE: dict[str, Any] = {"label": "NOAA CPC", "c": INK, "ls": "", "marker": "D", "ms": 4, "mfc": "w", "zorder": 6}
_TABLES = {"quantiles": "median", "probability": "chances", "strength_probability": "strengths"}
# The two disagree if their medians differ by a class of strength, in °C, or their chances of a phase by this much.
_FAR_MEDIAN, _FAR_CHANCE = 0.5, 0.2


def _init(data: xr.Dataset | xr.DataArray) -> int:
    return int(to_months(data.attrs["start"]))


def _shared(both: xr.Dataset, name: str) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the seasons that one of CPC's tables shares with ours, and the values of each by season and column."""
    table = both[name].dropna("lead")
    return [season_name(_init(both) + lead) for lead in table.lead.values], table.values[0], table.values[1]


def _forecasts(both: xr.Dataset) -> str:
    """Give CPC's most extreme median and its likeliest phase half a year on, and say where ours is furthest off."""
    says, far = [], []
    if "quantiles" in both:
        seasons, cpc, ours = _shared(both.sel(quantile=0.5), "quantiles")
        row, worst = np.abs(cpc).argmax(), np.abs(ours - cpc).argmax()
        says.append(f"RONI {signed(cpc[row], 1)} °C in {seasons[row]} (ours {signed(ours[row], 1)} on that base)")
        if abs(gap := ours[worst] - cpc[worst]) >= _FAR_MEDIAN:
            far.append(f"{seasons[worst]}, when ours is {number(abs(gap), 1)} °C {'warmer' if gap > 0 else 'colder'}")
    if "probability" in both:
        (seasons, cpc, ours), names = _shared(both, "probability"), phase_names(RONI)
        at = min(5, len(seasons) - 1), cpc[:6][-1].argmax()
        says.append(f"{names[at[1]]} {chance(cpc[at])} in {seasons[at[0]]} (ours {chance(ours[at])})")
        at = divmod(np.abs(ours - cpc).argmax(), len(names))
        if abs(ours[at] - cpc[at]) >= _FAR_CHANCE:
            far.append(f"{seasons[at[0]]}, when CPC gives {names[at[1]]} {chance(cpc[at])} and ours {chance(ours[at])}")
    verdict = f"disagree most in {', and in '.join(far)}" if far else "broadly agree in every season"
    return f"Against 1991–2020, NOAA CPC gives {listed(says)}. The two {verdict}." if says else ""


def _dates(both: xr.Dataset) -> str:
    """Say when each table was issued, and whether its start is older or newer than ours."""
    starts = {word: _init(both[name]) for name, word in _TABLES.items() if name in both}
    parts = []
    for start in sorted(set(starts.values()), reverse=True):
        words, age = [word for word in starts if starts[word] == start], _init(both) - start
        subject = "outlook" if len(words) == len(starts) else listed(words)
        apart = f", from a start {counted(abs(age), 'month')} {'older' if age > 0 else 'newer'} than ours" * bool(age)
        parts.append(f"its {subject} in {month_name(start + 1)}{apart}")
    return f"CPC issued {'; '.join(parts)}." if parts else ""


def official_paragraph(both: xr.Dataset) -> str:
    """Say what CPC expects, where ours differs, how old CPC's outlook is, and what could not be had."""
    notices = [notice.text for notice in stored_notices(both.attrs) if notice.kind == OFFICIAL]
    text = " ".join(filter(None, [_forecasts(both), _dates(both), *notices]))
    return text or "No outlook of NOAA CPC's that has been fetched shares a season with this one."


def official_table(both: xr.Dataset) -> Table:
    """Tabulate, for each season, the class of strength that CPC finds likeliest, and both chances of it."""
    seasons = zip(*_shared(both, "strength_probability"), strict=True) if "strength_probability" in both else ()
    rows = [
        [season, strength_names(RONI)[cpc.argmax()], chance(cpc.max()), chance(ours[cpc.argmax()])]
        for season, cpc, ours in seasons
    ]
    return Table(["Season", "CPC's likeliest strength", "CPC", "Ours"], rows)


def official_record(both: xr.Dataset) -> Table:
    """Tabulate by lead the error of CPC's medians, and of both outlooks over the starts from which both were issued."""

    def score(errors: np.ndarray) -> str:
        return f"{number(np.sqrt(np.mean(errors**2)))} ({len(errors)})" if len(errors) else number(np.nan)

    rows = []
    for lead, (cpc, ours) in enumerate(both["error"].values.transpose(2, 0, 1) if "error" in both else [], start=1):
        if (ended := np.isfinite(cpc)).any():
            paired = ended & np.isfinite(ours)
            rows.append([str(lead), score(cpc[ended]), score(cpc[paired]), score(ours[paired])])
    return Table(["Lead", "CPC, all starts", "CPC, shared starts", "Ours, shared starts"], rows)


def draw_official(axes: Any, both: xr.Dataset) -> str:
    """Draw CPC's median and range on the plume, and return a sentence for its caption."""
    low, median, high = both["plume"].sel(quantile=[0.05, 0.5, 0.95]).values.T
    axes.vlines(both.lead.values, low, high, color=INK, linewidth=0.8, zorder=6)
    axes.plot(both.lead.values, median, **CPC_LINE)
    issued = month_name(_init(both["quantiles"]) + 1)
    return f" The diamonds and bars are NOAA CPC's median and 90% range of {issued}, moved to our base period."


def official_plate(both: xr.Dataset) -> Plate:
    """Draw each season's chances of El Niño and La Niña, by CPC and by our outlook."""
    # Imported here, since the summary and the page have no need of Matplotlib.
    from pipeline.report.figures.sheet import Sheet

    seasons, cpc, ours = _shared(both, "probability")
    key = {name: {"color": colour} for name, colour in zip(phase_names(RONI)[::2], PHASE_COLOURS[::2], strict=True)}
    sheet = Sheet("RONI: NOAA CPC's chances (diamonds) and ours (lines), %", 2.9, key)
    axes = sheet.panel(0.36, 2.1, left=0.42, right=0.2, grid="y")
    for phase in (0, 2):
        axes.plot(100 * ours[:, phase], color=PHASE_COLOURS[phase], linewidth=2)
        axes.plot(100 * cpc[:, phase], "D", color=PHASE_COLOURS[phase], markerfacecolor="white")
    axes.set_xticks(range(len(seasons)), [name.replace(" ", "\n") for name in seasons])
    axes.set_ylim(-4, 104)
    caption = (
        f"CPC's chances as issued in {month_name(_init(both['probability']) + 1)}. Ours are worked out again for its "
        "base period, 1991–2020, and its thresholds of ±0.5 °C, so they can differ from those above."
    )
    alt = f"CPC's chances of El Niño and La Niña, and ours, from {seasons[0]} to {seasons[-1]}."
    return Plate("chances", sheet.figure, caption, alt, "official.nc", base="1991–2020")
