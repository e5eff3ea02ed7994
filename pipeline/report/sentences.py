"""The report's sentences, made from the numbers of one region."""

from itertools import groupby, takewhile

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import OUTLOOK
from pipeline.months import season_name, to_months
from pipeline.regions import defines_enso, region_name
from pipeline.report.previous import Previous
from pipeline.report.words import MONTHS, chance, counted, month_name, number, signed
from pipeline.text import listed

# The number of seasons that the headline covers, the same as in NOAA CPC's outlook.
_HORIZON = 9
# A phase is favoured if it leads the next by this much. Anything less is a close call.
_MARGIN = 0.1
# The correlation at which a seasonal forecast is commonly called useful.
USEFUL = 0.5
WHY_TWO_INDICES = (
    "RONI, the Relative Oceanic Niño Index by which NOAA classes events, differs from the traditional Niño 3.4 "
    "because it subtracts the mean anomaly of the tropics, so warming that all the tropics share does not count as "
    "El Niño."
)


def told_lead(init: int) -> int:
    """Return the lead of the coming NDJ, when events peak, if that is 3 to 9 months away, and otherwise 6."""
    return lead if 3 <= (lead := 11 - init % 12) <= 9 else 6


def _favoured(chances: NDArray) -> int | None:
    second, first = np.sort(chances)[-2:]
    return int(chances.argmax()) if first - second >= _MARGIN else None


def phase_sentence(region: str, init: int, now: int | None, probability: NDArray) -> str:
    """Say how long the present phase is favoured, and what follows it.

    Parameters
    ----------
    init
        The last observed month.
    now
        The phase of the last observed season: 0 cold, 1 neutral, 2 warm, or None if it is unknown.
    probability : (lead, phase) array
        From lead 1.
    """
    cold, warm = ("La Niña", "El Niño") if defines_enso(region) else ("cold", "warm")
    names = [f"{name} conditions" for name in (cold, "neutral", warm)]
    favoured = [_favoured(row) for row in probability[:_HORIZON]]

    def when(row: int, phase: int, word: str = "") -> str:
        return f"{season_name(init + row + 1)} ({chance(probability[row, phase])}{word})"

    def close_call(row: int) -> str:
        pair = [
            f"{(cold, 'neutral', warm)[phase]} ({chance(probability[row, phase])})"
            for phase in np.argsort(-probability[row])[:2]
        ]
        return f"{season_name(init + row + 1)} is a close call between {listed(pair)}"

    lasts = 0 if now is None else len(list(takewhile(lambda phase: phase == now, favoured)))
    changes: list[str] = []
    current = now
    for row, phase in enumerate(favoured):
        if phase not in (None, current):
            changes.append(f"{names[phase]} by {when(row, phase, '' if lasts or changes else ' chance')}")
            current = phase
    ahead = ", then ".join(changes)
    if now is None:
        text = f"the outlook favours {ahead}" if changes else close_call(0)
    elif lasts:
        text = f"{names[now]} are favoured to last through {when(lasts - 1, now, ' chance')}"
        if changes:
            text += f", giving way to {ahead}"
        elif lasts < len(favoured):
            text += f"; {close_call(lasts)}"
    elif changes:
        text = f"{names[now]} are favoured to give way to {ahead}"
    else:
        text = f"{names[now]} are present, but {close_call(0)}"
    return f"{text[0].upper()}{text[1:]}."


def headline(forecast: xr.Dataset, index: xr.DataArray) -> list[str]:
    """Return the outlook in two sentences, from one region's newest forecast and its monthly ``index(time)``."""
    region, init = str(forecast.region.values), int(to_months(forecast.init))
    latest, threshold = float(index.values[-3:].mean()), forecast.probability.attrs["threshold"]
    known = np.isfinite(latest)
    state = f"{region_name(region)} " + (
        f"stood at {signed(latest)} °C in {season_name(init - 1)}" if known else "lacks a recent month"
    )
    if forecast.probability[:_HORIZON].isnull().any():
        return [f"No model could forecast this region from {month_name(init)}.", f"{state}."]
    now = 1 + int(latest >= threshold) - int(latest <= -threshold) if known else None
    later = forecast.sel(lead=told_lead(init))
    low, high = later["quantiles"].sel(quantile=[0.1, 0.9]).values
    return [
        phase_sentence(region, init, now, forecast.probability.values),
        f"{state}, and the outlook for {season_name(init + told_lead(init))} is "
        f"{signed(float(later.forecast.sel(model=OUTLOOK)), 1)} °C, "
        f"with an 80% chance of lying between {signed(low, 1)} and {signed(high, 1)} °C.",
    ]


def strength_sentence(forecast: xr.Dataset) -> str:
    """Say when a strong event of either sign is likeliest, from one region's newest forecast."""
    region, init = str(forecast.region.values), int(to_months(forecast.init))
    chances = forecast.strength_probability.transpose("lead", "strength").values[:_HORIZON]
    if not np.isfinite(chances).all():
        return ""
    strong = np.stack([chances[:, :2].sum(axis=1), chances[:, -2:].sum(axis=1)])
    side, row = np.unravel_index(strong.argmax(), strong.shape)
    edge = forecast.strength_probability.attrs["edges"][2]
    if strong.max() < 0.05:
        return (
            f"The chance of a strong event, beyond ±{edge:g} °C, stays below 5% on either side "
            f"through {season_name(init + _HORIZON)}."
        )
    event = (("La Niña", "El Niño") if defines_enso(region) else ("cooling", "warming"))[side]
    bound = (f"−{edge:g} °C or less", f"+{edge:g} °C or more")[side]
    return (
        f"The chance of a strong or very strong {event} ({bound}) reaches {chance(strong.max())} "
        f"in {season_name(init + int(row) + 1)}."
    )


def change_sentence(forecast: xr.Dataset, previous: Previous | None, base_end: xr.DataArray) -> str:
    """Say how one region's outlook for the same seasons has moved since the `previous` one, if there was one.

    ``base_end(time)`` is the last year of each month's base period.
    """
    if previous is None:
        return ""
    init, newest = int(to_months(forecast.init)), forecast.forecast.sel(model=OUTLOOK).to_series().dropna()
    before = dict(zip(previous.leads.tolist(), previous.values, strict=True))
    shared = [lead for lead in newest.index if lead in before]
    moves = []
    for lead in [lead for lead in shared if lead in (3, 6, 9)] or shared[:1]:
        step = round(float(newest[lead] - before[lead]), 1)
        move = f"{abs(step):.1f} °C {'warmer' if step > 0 else 'cooler'}" if step else "about the same"
        moves.append(f"{move} for {season_name(init + lead)}")
    if not moves:
        return ""
    text = f"Compared with the outlook from {month_name(previous.init)}, this one is {listed(moves)}."
    if len(set(base_end.values[to_months(base_end.time) >= previous.init])) > 1:
        text += " The base period has moved on since then, which makes part of the difference."
    return text


def _reach(correlation: NDArray) -> str:
    """Say for how long a correlation by lead stays useful."""
    leads = len(list(takewhile(lambda value: value >= USEFUL, correlation)))
    if not leads:
        return f"is below {USEFUL} at lead 1"
    if leads < len(correlation) and np.isnan(correlation[leads]):
        return f"is {USEFUL} or more as far as it can be scored, {counted(leads, 'month')} ahead"
    return f"stays at {USEFUL} or more for {counted(leads, 'month')}"


def _spans(leads: NDArray) -> str:
    """Write leads as ``leads 1 to 4 and 7``."""
    runs = [[lead for _, lead in run] for _, run in groupby(enumerate(leads), lambda pair: pair[1] - pair[0])]
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return f"lead{'s' * (len(leads) > 1)} {listed(spans)}"


def trust(skill: xr.Dataset) -> str:
    """Sum up one region's part of ``skill.nc``."""
    outlook, starts = skill.sel(model=OUTLOOK), to_months(skill.init)
    if outlook.rmse.isnull().all():
        return (
            f"The hindcast begins in {month_name(starts[0])}, and too few of its forecasts have been verified to score "
            "it. Until there are more, treat the outlook as untested; an earlier hindcast.start gives it scores."
        )
    parts = [f"The same system was run from every month since {month_name(starts[0])}, each time on the past alone."]
    if np.isfinite(outlook.correlation[0]):
        parts.append(f"The outlook's correlation with what happened {_reach(outlook.correlation.values)}.")
    if np.isfinite((seasonal := outlook.correlation_by_month.values[:, starts[-1] % 12])[0]):
        parts.append(f"From {MONTHS[starts[-1] % 12]} starts, such as this one, it {_reach(seasonal)}.")
    # The bootstrap intervals resample two-year blocks, so they mean little with under five years of starts.
    if int(outlook["count"].max()) < 60:
        parts.append("These scores rest on less than five years, which is too little to rely on.")
    elif len(better := skill.lead.values[outlook.gain_interval.values[:, 0] > 0]):
        parts.append(f"Its error is smaller than that of persistence, beyond sampling noise, at {_spans(better)}.")
    else:
        parts.append("At no lead is its error smaller than that of persistence beyond sampling noise.")
    coverage = number(100 * float(skill.coverage.mean()), 0)
    return " ".join([*parts, f"Its 80% range held {coverage}% of the outcomes, on average over the leads."])
