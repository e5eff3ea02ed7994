"""Why the outlook is what it is, and why it has changed, from one region's ``contribution(init, lead, source)``."""

import xarray as xr

from pipeline.months import to_months
from pipeline.report.sentences import told_lead
from pipeline.report.words import MONTHS, season_words
from pipeline.text import listed

SOURCE_NAMES = {
    "equatorial_pacific": "the equatorial Pacific's surface",
    "north_pacific": "the North Pacific",
    "south_pacific": "the South Pacific",
    "indian": "the Indian Ocean",
    "atlantic": "the Atlantic",
    "heat": "heat below the surface",
    "wind": "the wind",
    "slp": "sea-level pressure",
    "baseline": "the baseline",
}
_FIELDS = {"heat": "heat", "wind": "wind", "slp": "pressure"}
NO_CAUSE = "This describes the models, and does not prove a cause."


def _largest(parts: xr.DataArray, count: int) -> list[tuple[str, float]]:
    """Return the largest of the (source,) parts, each with its name. Those that round to 0.0 °C are left out."""
    pairs = sorted(zip(parts.source.values, parts.values, strict=True), key=lambda pair: -abs(pair[1]))
    return [(SOURCE_NAMES[source], value) for source, value in pairs[:count] if abs(value) >= 0.05]


def why_sentence(contribution: xr.DataArray) -> str:
    """Name the sources that matter most to the newest outlook."""
    init = int(to_months(contribution.init)[-1])
    parts = contribution.isel(init=-1).sel(lead=told_lead(init))
    if parts.isnull().any():
        return ""
    moves = [
        f"{name} {'adds' if value > 0 else 'takes away'} {abs(value):.1f} °C" for name, value in _largest(parts, 3)
    ]
    season = season_words(init + told_lead(init))
    return f"In the models' forecast for {season}, {listed(moves) or 'no source accounts for as much as 0.1 °C'}."


def why_paragraph(contribution: xr.DataArray, described: list[str]) -> str:
    """Give the `why_sentence`, and tell how it bears on the fields that the state of the ocean has `described`."""
    sentence = why_sentence(contribution)
    if not (sentence and described):
        return sentence
    fields = listed([_FIELDS[name] for name in described])
    return (
        f"{sentence} What the sea surface already shows of the {fields} is counted with the surface, so a small "
        "share does not mean a small role."
    )


def cause_of_change(contribution: xr.DataArray) -> str:
    """Name the sources whose part in the outlook for one season has changed most since last month's start."""
    *earlier, init = to_months(contribution.init).tolist()
    lead = told_lead(init)
    change = contribution.isel(init=-1).sel(lead=lead) - contribution.isel(init=0).sel(lead=lead + 1)
    if not earlier or change.isnull().any():
        return ""
    moves = [
        f"{name} {'raised' if value > 0 else 'lowered'} it by {abs(value):.1f} °C"
        for name, value in _largest(change, 2)
    ]
    since = f"Since the start in {MONTHS[(init - 1) % 12]}"
    forecast = f"the forecast for {season_words(init + lead)}"
    if not moves:
        return f"{since}, no source has moved {forecast} by as much as 0.1 °C."
    return f"{since}, {listed(moves).replace(' it ', f' {forecast} ', 1)}."
