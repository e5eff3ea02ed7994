"""The report's sentences, made from the numbers of one region."""

from itertools import groupby, takewhile

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import OUTLOOK
from pipeline.months import to_months
from pipeline.regions import RONI, region_name
from pipeline.report.previous import Previous
from pipeline.report.words import MONTHS, counted, month_name, number, season_words, signed
from pipeline.text import listed

# The correlation at which a seasonal forecast is commonly called useful.
USEFUL = 0.5
WHY_TWO_INDICES = (
    "RONI, the Relative Oceanic Niño Index by which NOAA classes events, differs from the traditional Niño 3.4 "
    "because it subtracts the mean anomaly of the tropics, so warming that all the tropics share does not count as "
    "El Niño."
)


def told_lead(init: int) -> int:
    """Return the lead of the coming NDJ, when events peak, if that is 3 to 9 months away, and otherwise 6."""
    lead = 11 - init % 12
    return lead if 3 <= lead <= 9 else 6


def figures_sentence(forecast: xr.Dataset, index: xr.DataArray) -> str:
    """Give the last observed season of one region's monthly ``index(time)``, and its outlook for one season."""
    init = int(to_months(forecast.init))
    name = region_name(str(forecast.region.values))
    if forecast.region == RONI:
        name += ", NOAA's index of El Niño,"
    latest = float(index.values[-3:].mean())
    if np.isfinite(latest):
        # A neutral season must not be rounded up to the threshold of a phase.
        is_short = abs(latest) < float(forecast["threshold"]) <= round(abs(latest), 2)
        state = f"{name} stood {'just short of' if is_short else 'at'} {signed(latest)} °C in {season_words(init - 1)}."
    else:
        state = f"{name} lacks a recent month."
    later = forecast.sel(lead=told_lead(init))
    mean = float(later.forecast.sel(model=OUTLOOK))
    if not np.isfinite(mean):
        return state
    low, high = later["quantiles"].sel(quantile=[0.1, 0.9]).values
    outlook = f"{signed(mean, 1)} °C (80% range {signed(low, 1)} to {signed(high, 1)})"
    return f"{state} The outlook for {season_words(init + told_lead(init))} is {outlook}."


def horizon_sentence(skill: xr.Dataset) -> str:
    """Say up to which lead one region's outlook has beaten climatology."""
    lead = int(skill.skilful_lead)
    scored = int(skill.rmse_climatology.count())
    if not scored:
        return "The hindcast is too short to tell whether the outlook beats climatology."
    if not lead:
        return "Past outlooks have not beaten climatology, even at lead 1."
    text = f"Past outlooks have beaten climatology up to {counted(lead, 'month')} ahead"
    if lead == skill.sizes["lead"]:
        return f"{text}, their longest lead."
    return f"{text}, as far as they can be scored." if lead == scored else f"{text}, but not at {lead + 1}."


def change_sentence(forecast: xr.Dataset, previous: Previous | None, base_end: xr.DataArray) -> str:
    """Say how one region's outlook for a season has moved since the `previous` one, if there was one.

    ``base_end(time)`` is the last year of each month's base period.
    """
    if previous is None:
        return ""
    init = int(to_months(forecast.init))
    newest = forecast.forecast.sel(model=OUTLOOK).to_series().dropna()
    before = dict(zip(previous.leads.tolist(), previous.values, strict=True))
    shared = [lead for lead in newest.index if lead in before]
    if not shared:
        return ""
    lead = min(shared, key=lambda each: abs(each - told_lead(init)))
    step = round(float(newest[lead] - before[lead]), 1)
    up, down = ("higher", "lower") if forecast["own_index"] else ("warmer", "cooler")
    move = f"{abs(step):.1f} °C {up if step > 0 else down} than" if step else "about the same as"
    text = f"The outlook for {season_words(init + lead)} is {move} that from {month_name(previous.init)}."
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
    return f"{'leads' if len(leads) > 1 else 'lead'} {listed(spans)}"


def trust(skill: xr.Dataset) -> str:
    """Sum up one region's part of ``skill.nc``."""
    outlook = skill.sel(model=OUTLOOK)
    starts = to_months(skill.init)
    if outlook.rmse.isnull().all():
        return (
            f"The hindcast begins in {month_name(starts[0])}, and too few of its forecasts have been verified to score "
            "it. Until there are more, treat the outlook as untested; an earlier hindcast.start gives it scores."
        )
    parts = [f"The same system was run from every month since {month_name(starts[0])}, each time on the past alone."]
    parts.append(horizon_sentence(skill))
    if np.isfinite(outlook.correlation[0]):
        parts.append(f"The outlook's correlation with what happened {_reach(outlook.correlation.values)}.")
    month = starts[-1] % 12
    seasonal = outlook.correlation_by_month.values[:, month]
    if np.isfinite(seasonal[0]):
        parts.append(f"From {MONTHS[month]} starts, such as this one, it {_reach(seasonal)}.")
    # Beating persistence is no merit where climatology does better still.
    leads = skill.lead.values
    better = leads[(outlook.gain_interval.values[:, 0] > 0) & (leads <= int(skill.skilful_lead))]
    # The bootstrap intervals resample two-year blocks, so they mean little with under five years of starts.
    if int(outlook["count"].max()) < 60:
        parts.append("These scores rest on less than five years, which is too little to rely on.")
    elif len(better):
        parts.append(f"It beats climatology, and persistence beyond sampling noise, at {_spans(better)}.")
    else:
        parts.append("At no lead does it beat both climatology and, beyond sampling noise, persistence.")
    coverage = number(100 * float(skill.coverage.mean()), 0)
    return " ".join([*parts, f"Its 80% range held {coverage}% of the outcomes, on average over the leads."])
