"""The words of the section "What it means for rain", or for whatever an entry of ``impacts`` is."""

import json
from typing import Any

import numpy as np
import xarray as xr

from pipeline.briefing.impacts.hindcast import FIRST_AHEAD, KEPT_LEADS, Status
from pipeline.briefing.impacts.response import FEWEST_YEARS
from pipeline.briefing.impacts.terciles import FEWEST_BASE_YEARS
from pipeline.config.impacts import DEFAULT_IMPACTS, Impact, file_stem
from pipeline.months import season_name, to_months
from pipeline.preprocess.folds import FEWEST_SCORED
from pipeline.regions import defines_enso, region_name
from pipeline.report import words
from pipeline.report.tables import Table
from pipeline.text import listed

# What a season in each third is called.
_THIRDS = {
    "rain": ("dry", "normal", "wet"),
    "temperature": ("cold", "normal", "warm"),
    "other": ("low", "normal", "high"),
}
# Why a season has no forecast, in a few words.
_REASONS = {
    Status.TOO_FEW_YEARS: f"under {FEWEST_YEARS} years",
    Status.TOO_FEW_BASE_YEARS: f"under {FEWEST_BASE_YEARS} years in the base period",
    Status.NEARLY_ALWAYS_DRY: "nearly always the same",
    Status.NO_OUTLOOK: "no outlook of the index",
}
# The least chance at which a map names a likeliest third.
LEAST_LIKELIEST = 0.36
# The rows of the table of reliability, each with its lowest and highest chance.
_RANGES = {
    "Under 20%": (0, 0.2),
    "20–30%": (0.2, 0.3),
    "30–40%": (0.3, 0.4),
    "40–50%": (0.4, 0.5),
    "Over 50%": (0.5, 1),
}


def _label(name: str, entry: Impact) -> str:
    return entry.label or ("rain" if name in DEFAULT_IMPACTS else name.replace("_", " "))


class Target:
    """An entry of ``impacts`` with its results, as the words and the figures read them."""

    def __init__(self, name: str, entry: Impact, dataset: xr.Dataset) -> None:
        self.name = name
        self.entry = entry
        self.dataset = dataset
        self.label = _label(name, entry)
        self.file = f"impacts/{file_stem(name)}.nc"
        self.start = int(to_months(dataset.init)[-1])
        self.leads: list[int] = dataset.lead.values.tolist()
        self.is_field = "lat" in dataset.dims
        self.quantity: str = dataset.attrs["quantity"]
        self.thirds = _THIRDS[self.quantity]
        self.base: str = dataset.attrs["base_period"].replace("-", "–")
        self.regions = [region_name(str(region)) for region in dataset.region.values]
        self.reasons = dict(_REASONS)
        if self.quantity == "rain":
            self.reasons[Status.NEARLY_ALWAYS_DRY] = "nearly always dry"

    def at(self, lead: int) -> xr.Dataset:
        """Return the newest forecast at a lead, with the scores of its season."""
        return self.dataset.sel(lead=lead).isel(season=(self.start + lead) % 12)

    def season(self, lead: int) -> str:
        """Name a lead's season, such as ``DJF 2027``."""
        return season_name(self.start + lead)

    def why_left_out(self, status: xr.DataArray) -> str:
        """Give each reason that occurs in some part of ``status``; nothing if no place is left out."""
        return ", or ".join(reason for code, reason in self.reasons.items() if (status == code).any())

    def told_lead(self) -> int | None:
        """Return the lead that a series' sentence is about: of those ahead with skill, the one moved most, if any."""
        ahead = self.dataset.sel(lead=slice(FIRST_AHEAD, None))
        moved = abs(ahead.probability - ahead.reference).max("tercile").where(ahead.skilful)
        return int(moved.idxmax()) if ahead.skilful.any() else None


def _tested(forecast: xr.Dataset) -> xr.DataArray:
    """Mark the places that have a forecast at one lead, and enough past ones to score."""
    return (forecast.status == Status.FORECAST) & (forecast.scored >= FEWEST_SCORED)


def why_grey(target: Target, lead: int) -> str:
    """Say in a few words why a series' forecast at one lead is not shown; nothing if it is."""
    forecast = target.at(lead)
    if forecast.status != Status.FORECAST:
        return target.why_left_out(forecast.status)
    if not _tested(forecast):
        return "not yet tested"
    return "" if forecast.skilful else "no skill shown"


def _share(part: xr.DataArray, whole: xr.DataArray) -> str:
    """Return the share of the `whole` (lat, lon) area that a `part` of it covers."""
    area = np.cos(np.radians(whole.lat.values))[:, None] * whole.values
    total = float(area.sum())
    share = float((area * part.values).sum()) / total if total else np.nan
    return {0: "0%", 1: "100%"}.get(share, words.chance(share))  # type: ignore[call-overload]


def likeliest(forecast: xr.Dataset) -> xr.DataArray:
    """Return the likeliest third at each cell, from 0 to 2; -1 where there is no skill, or no third stands out."""
    chances = forecast.probability.fillna(0)
    return chances.argmax("tercile").where(forecast.skilful & (chances.max("tercile") >= LEAST_LIKELIEST), -1)


def _mean_share(forecast: xr.Dataset, third: xr.DataArray) -> str:
    """Say how much of the chance is the outlook's, in the cells where an outer `third` is likeliest."""
    outer = third.isin([0, 2])
    if not outer.any():
        return ""
    chosen = forecast[["probability", "reference"]].isel(tercile=third.clip(0))
    mean = chosen.where(outer).weighted(np.cos(np.radians(forecast.lat))).mean()
    return (
        f" There, that chance averages {words.chance(float(mean.probability))}, where the trend alone would give "
        f"{words.chance(float(mean.reference))}."
    )


def _field_sentence(target: Target) -> str:
    forecast = target.at(FIRST_AHEAD)
    season = target.season(FIRST_AHEAD)
    covered = forecast.status == Status.FORECAST
    tested = _tested(forecast)
    if not covered.any():
        return f"For {season}, every cell is left out: {target.why_left_out(forecast.status)}."
    if not tested.any():
        return f"For {season}, too few past forecasts can be checked to tell where they have skill, so none is shown."
    untested = covered & ~tested
    caution = f" Of the area that is forecast, {_share(untested, covered)} is not yet tested." if untested.any() else ""
    if not forecast.skilful.any():
        return f"For {season}, the outlook has shown no skill anywhere.{caution}"
    low, _, high = target.thirds
    third = likeliest(forecast)
    return (
        f"For {season}, the outlook has shown skill over {_share(forecast.skilful, covered)} of the area that is "
        f"forecast. A {low} season is likeliest over {_share(third == 0, covered)} of that area, and a {high} one over "
        f"{_share(third == 2, covered)}.{_mean_share(forecast, third)}{caution}"
    )


def _series_sentence(target: Target) -> str:
    lead = target.told_lead()
    if lead is None:
        reasons = dict.fromkeys(why_grey(target, each) for each in target.leads if each >= FIRST_AHEAD)
        span = f"{target.season(FIRST_AHEAD)} to {target.season(target.leads[-1])}"
        return f"No chances are given for the seasons from {span}: {', or '.join(reasons)}."
    forecast = target.at(lead)
    third = int(forecast.probability.values.argmax())
    chance = round(100 * float(forecast.probability[third]))
    reference = round(100 * float(forecast.reference[third]))
    points = words.counted(abs(chance - reference), "point")
    return (
        f"The chance of a {target.thirds[third]} {target.season(lead)} is {words.chance(chance / 100)}. The trend "
        f"alone gives {words.chance(reference / 100)}, so the outlook for {listed(target.regions)} "
        f"{'adds' if chance >= reference else 'takes away'} {points}."
    )


def _needs(target: Target) -> list[str]:
    """Say what a target that has no forecast lacks."""
    needs = {
        Status.TOO_FEW_YEARS: (
            f"A season needs {FEWEST_YEARS} years that the SST covers too, and the record runs from "
            f"{target.dataset.attrs['record']}."
        ),
        Status.TOO_FEW_BASE_YEARS: f"A season needs {FEWEST_BASE_YEARS} years in the base period, {target.base}.",
        Status.NEARLY_ALWAYS_DRY: f"A season is left out if it is {target.reasons[Status.NEARLY_ALWAYS_DRY]}.",
        Status.NO_OUTLOOK: f"The outlook for {' or '.join(target.regions)} is missing.",
    }
    return [text for status, text in needs.items() if (target.dataset.status == status).any()]


def _sentence(target: Target) -> str:
    if not (target.dataset.status == Status.FORECAST).any():
        return " ".join(["There is no forecast.", *_needs(target)])
    return _field_sentence(target) if target.is_field else _series_sentence(target)


def _series_table(target: Target) -> tuple[Table, str]:
    rows = []
    for lead in target.leads:
        forecast = target.at(lead)
        chances = [words.chance(each) if forecast.skilful else words.MISSING for each in forecast.probability.values]
        rows.append([target.season(lead), *chances, words.number(float(forecast.rpss)), why_grey(target, lead)])
    caption = (
        f"The chance of each third, at leads 1 to {target.leads[-1]}, where it has skill. RPSS is the ranked "
        "probability skill score of past forecasts for that season and lead: 1 is perfect, and 0 is no better than "
        "the trend alone. A season has skill if that is above 0 and its response is significant, allowing for "
        "the number of seasons that are tried."
    )
    return Table(["Season", *map(str.capitalize, target.thirds), "RPSS", ""], rows), caption


def _field_table(target: Target) -> tuple[Table, str]:
    rows = []
    for lead in target.leads:
        forecast = target.at(lead)
        covered = forecast.status == Status.FORECAST
        tested = _tested(forecast)
        third = likeliest(forecast)
        parts = (forecast.skilful, third == 0, third == 2)
        shares = [_share(part, covered) if tested.any() else words.MISSING for part in parts]
        rows.append([target.season(lead), _share(tested, covered), *shares])
    low, _, high = map(str.capitalize, target.thirds)
    caption = (
        f"Shares of the area that is forecast, at leads 1 to {target.leads[-1]}: where enough past forecasts can be "
        "checked, where they have shown skill, and where the outlook then makes each outer third likeliest. Luck alone "
        "gives skill to about 3–7% of an area."
    )
    return Table(["Season", "Tested", "With skill", low, high], rows), caption


def _reliability_table(dataset: xr.Dataset) -> Table:
    kept = dataset.sel(lead=list(KEPT_LEADS))
    rows = []
    for name, (lowest, highest) in _RANGES.items():
        part = kept.sel(chance=slice(lowest, highest))
        count = int(part.reliability_count.sum())
        if count:
            said = float((part.reliability_said * part.reliability_count).sum()) / count
            happened = float((part.reliability_happened * part.reliability_count).sum()) / count
            rows.append([name, f"{said:.0%}", f"{happened:.0%}", f"{count:,}"])
    return Table(["Past chances", "Said", "Came true", "Number"], rows)


def _left_out(target: Target) -> list[str]:
    """Say which places and seasons have no forecast, or have thirds from other years."""
    dataset = target.dataset
    cases = {}
    for status, reason in target.reasons.items():
        link = "as" if status == Status.NEARLY_ALWAYS_DRY else "with"
        cases[f"Left out, {link} {reason}"] = dataset.status == status
    borrowed = dataset.borrowed & (dataset.status == Status.FORECAST)
    cases[f"Divided into thirds by the nearest years, for want of enough in {target.base}"] = borrowed
    if target.is_field:
        cells = {text: int(where.sel(lead=FIRST_AHEAD).sum()) for text, where in cases.items()}
        season = target.season(FIRST_AHEAD)
        return [f"{text}: {words.counted(count, 'cell')} in {season}." for text, count in cells.items() if count]
    seasons = {
        text: [target.season(lead)[:3] for lead in where.lead.values[where.values]] for text, where in cases.items()
    }
    return [f"{text}: {listed(names)}." for text, names in seasons.items() if names]


def _beyond_the_record(target: Target) -> list[str]:
    """Say if the outlook passes every season that was learned from."""
    dataset = target.dataset
    held = (dataset.held & (dataset.status == Status.FORECAST)).values.reshape(len(target.leads), -1).any(axis=1)
    passed = [target.season(lead) for lead in dataset.lead.values[held]]
    if not passed:
        return []
    return [
        f"In {listed(passed)}, {target.regions[0]} is expected to pass every such season that was learned from. The "
        "response is held at that of the most extreme one."
    ]


def _untested(target: Target) -> list[str]:
    """Say what to do if a season has a forecast, but no score anywhere."""
    forecasts = map(target.at, target.leads)
    if not any((each.status == Status.FORECAST).any() and not _tested(each).any() for each in forecasts):
        return []
    return [
        f"A season is tested once {FEWEST_SCORED} of its past forecasts can be checked, each with {FEWEST_YEARS} years "
        "before it. A longer record, or an earlier hindcast.start, gives more of them."
    ]


def _whose_share(target: Target) -> str:
    """Name what the chances come from, which is El Niño only if every index is one that defines it."""
    if all(map(defines_enso, target.dataset.region.values)):
        return "El Niño's share"
    return f"the share of {listed(target.regions)}"


def _heading(name: str, entry: Impact) -> dict[str, Any]:
    return {"name": name, "id": f"impacts-{file_stem(name)}", "title": f"What it means for {_label(name, entry)}"}


def lost_section(name: str, entry: Impact, reason: str) -> dict[str, Any]:
    """Return the section of an entry that has no results."""
    return _heading(name, entry) | {"absent": reason}


def section(target: Target) -> dict[str, Any]:
    """Return what ``templates/impacts.html`` shows of an entry, as JSON values."""
    attrs = target.dataset.attrs
    chances, chances_caption = _field_table(target) if target.is_field else _series_table(target)
    low, middle, high = target.thirds
    files = target.file if target.is_field else f"{target.file}, and the CSV file beside it"
    return _heading(target.name, target.entry) | {
        "absent": "",
        "sentence": _sentence(target),
        "caveat": (
            f"This is {_whose_share(target)} alone, with any trend, and no full seasonal forecast. It knows nothing "
            f"of the land or the air, and of the oceans only {listed(target.regions)}. {low.capitalize()}, {middle} "
            f"and {high} are the lowest, middle and highest third of the seasons of {target.base}."
        ),
        "chances": chances._asdict(),
        "chances_caption": chances_caption,
        "reliability": _reliability_table(target.dataset)._asdict(),
        "reliability_caption": (
            f"How often past chances came true, at leads {listed([str(lead) for lead in KEPT_LEADS])}, of every third "
            "and season together, with skill or without. Neighbouring forecasts are far from independent."
        ),
        "notes": [
            *_beyond_the_record(target),
            *_untested(target),
            *_left_out(target),
            *json.loads(attrs["target_notices"]),
            f"Learned from {attrs['provider']}, which runs from {attrs['record']}. The numbers are in {files}.",
        ],
    }
