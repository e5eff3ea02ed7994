"""NOAA CPC's outlook beside ours, in words, a table and figures. All read what `briefing.official.compare` returns."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from pipeline.months import season_name, to_months
from pipeline.notices import OFFICIAL, stored_notices
from pipeline.regions import RONI
from pipeline.report.colours import PHASE_COLOURS
from pipeline.report.gallery import Plate
from pipeline.report.tables import Table
from pipeline.report.words import chance, counted, month_name, number, phase_names, season_words, signed, strength_names
from pipeline.style import INK
from pipeline.text import listed

# CPC's median on the plume.
CPC_LINE: dict[str, Any] = {"label": "NOAA CPC", "c": INK, "ls": "", "marker": "D", "ms": 4, "mfc": "w", "zorder": 6}
_TABLES = {"quantiles": "median", "probability": "chances", "strength_probability": "strengths"}
# Two forecasts disagree if they differ by a class of strength, in °C, or their chances of a phase by `_FAR_CHANCE`.
FAR = 0.5
_FAR_CHANCE = 0.2
# The chances are quoted for the sixth season, half a year on.
_QUOTED_ROW = 5


def _init(data: xr.Dataset | xr.DataArray) -> int:
    return int(to_months(data.attrs["start"]))


def _shared(
    both: xr.Dataset, name: str, season: Callable[[int], str] = season_name
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the seasons that one of CPC's tables shares with ours, and the values of each by season and column."""
    table = both[name].dropna("lead")
    return [season(_init(both) + lead) for lead in table.lead.values], table.values[0], table.values[1]


def _forecasts(both: xr.Dataset) -> str:
    """Give CPC's most extreme median and its likeliest phase half a year on, and say where ours is furthest off."""
    says = []
    far = []
    if "quantiles" in both:
        seasons, cpc, ours = _shared(both.sel(quantile=0.5), "quantiles", season_words)
        row = np.abs(cpc).argmax()
        says.append(f"RONI {signed(cpc[row], 1)} °C in {seasons[row]} (ours {signed(ours[row], 1)} on that base)")
        worst = np.abs(ours - cpc).argmax()
        gap = ours[worst] - cpc[worst]
        if abs(gap) >= FAR:
            far.append(f"{seasons[worst]}, when ours is {number(abs(gap), 1)} °C {'warmer' if gap > 0 else 'colder'}")
    if "probability" in both:
        seasons, cpc, ours = _shared(both, "probability", season_words)
        names = phase_names(RONI)
        row = min(_QUOTED_ROW, len(seasons) - 1)
        phase = cpc[row].argmax()
        says.append(f"{names[phase]} {chance(cpc[row, phase])} in {seasons[row]} (ours {chance(ours[row, phase])})")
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
        words = [word for word in starts if starts[word] == start]
        subject = "outlook" if len(words) == len(starts) else listed(words)
        part = f"its {subject} in {month_name(start + 1)}"
        if age := _init(both) - start:
            part += f", from a start {counted(abs(age), 'month')} {'older' if age > 0 else 'newer'} than ours"
        parts.append(part)
    return f"CPC issued {'; '.join(parts)}." if parts else ""


def official_paragraph(both: xr.Dataset) -> str:
    """Say what CPC expects, where ours differs, how old CPC's outlook is, and what could not be had."""
    notices = [notice.text for notice in stored_notices(both.attrs) if notice.kind == OFFICIAL]
    if "absent" in both.attrs:
        return "The comparison with NOAA CPC's outlook could not be made."
    text = " ".join(filter(None, [_forecasts(both), _dates(both), *notices]))
    return text or "No outlook of NOAA CPC's that has been fetched shares a season with this one."


def official_brief(both: xr.Dataset) -> str:
    """Give in one sentence CPC's median, or else its chance of a phase, in the season where ours is furthest off."""
    if "quantiles" in both:
        age = _init(both) - _init(both["quantiles"])
        seasons, cpc, ours = _shared(both.sel(quantile=0.5), "quantiles", season_words)
        row = np.abs(ours - cpc).argmax()
        says = f"RONI {signed(cpc[row], 1)} °C in {seasons[row]} (ours {signed(ours[row], 1)} on its base)"
    elif "probability" in both:
        age = _init(both) - _init(both["probability"])
        seasons, cpc, ours = _shared(both, "probability", season_words)
        row, phase = np.unravel_index(np.abs(ours - cpc).argmax(), cpc.shape)
        name = phase_names(RONI)[phase]
        says = f"{name} {chance(cpc[row, phase])} in {seasons[row]} (ours {chance(ours[row, phase])})"
    else:
        return "There is no outlook of NOAA CPC's to compare."
    start = f", from {'an older' if age > 0 else 'a newer'} start," if age else ""
    return f"At its furthest from ours, NOAA CPC{start} gives {says}."


def official_table(both: xr.Dataset) -> Table:
    """Tabulate, for each season, the class of strength that CPC finds likeliest, and both chances of it."""
    seasons = zip(*_shared(both, "strength_probability"), strict=True) if "strength_probability" in both else ()
    rows = [
        [season, strength_names(RONI)[cpc.argmax()], chance(cpc.max()), chance(ours[cpc.argmax()])]
        for season, cpc, ours in seasons
    ]
    return Table(["Season", "CPC's likeliest strength", "CPC", "Ours"], rows)


def official_record(both: xr.Dataset, name: str = "error") -> Table:
    """Tabulate by lead CPC's score, and both outlooks' over the starts from which both were issued.

    The `name` is ``error`` for the root mean squared error of the medians, or ``rps`` for the score of the chances.
    """

    def score(values: np.ndarray) -> str:
        if not len(values):
            return number(np.nan)
        mean = np.sqrt(np.mean(values**2)) if name == "error" else values.mean()
        return f"{number(mean)} ({len(values)})"

    rows = []
    for lead, (cpc, ours) in enumerate(both[name].values.transpose(2, 0, 1) if name in both else [], start=1):
        ended = np.isfinite(cpc)
        paired = ended & np.isfinite(ours)
        if ended.any():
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
