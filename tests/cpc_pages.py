"""Invented pages in the layout of NOAA CPC's."""

import numpy as np
from scipy.stats import norm

from pipeline.months import season_name, to_months
from pipeline.report.words import month_name
from pipeline.sources.cpc import PERCENTILES

EDGES = [-2, -1.5, -1, -0.5, 0.5, 1, 1.5, 2]
HEADINGS = {
    "probabilities": ["La Ni&ntilde;a", "Neutral", "El Niño"],
    "strengths": [
        "RONI ≤ -2.0°C",
        *(f"{high:.1f}°C ≥ RONI > {high - 0.5:.1f}°C" for high in EDGES[1:4]),
        "−0.5°C < RONI < 0.5°C",
        *(f"{low:.1f}°C ≤ RONI < {low + 0.5:.1f}°C" for low in EDGES[4:7]),
        "RONI ≥ 2.0°C",
    ],
    "outlook": [f"{level}%" for level in PERCENTILES],
}


def numbers(name, median):
    """A table of nine normal distributions with a spread of 0.5 °C."""
    odds = norm(np.broadcast_to(median, 9)[:, None], 0.5)
    if name == "outlook":
        return odds.ppf(np.array(PERCENTILES) / 100).round(2)
    return (100 * np.diff(odds.cdf(EDGES if name == "strengths" else [-0.5, 0.5]), prepend=0, append=1)).round()


def page(name, issued, median=1.0):
    """A page with the traps of CPC's: a heading in a comment, a table in a table, bare < and >, and tooltips."""
    month = int(to_months(issued))
    rows = "".join(
        f"<tr><th><abbr>{season_name(month + row)[:3]} <span>three months</span></abbr></th>"
        + "".join(f"<td>{value:g}</td>" for value in values)
        for row, values in enumerate(numbers(name, median))
    )
    return (
        "<meta charset=windows-1252><table><tr><td>Menu<td><!--<h2>Issued May 1999</h2>-->"
        f"<h2>Issued {month_name(month)}\n</h2><table id='{'outlook' if name == 'outlook' else 'probabilities'}-table'>"
        f"<caption>Outlook</caption><tr><th>Season<th>{'<th>'.join(HEADINGS[name])}{rows}</table><tr><td>7</table>"
    )


def publish(server, **months):
    """Put each named page on a server, as issued in some month."""
    server.overrides |= {f"/cpc/{name}/": page(name, month).encode() for name, month in months.items()}
