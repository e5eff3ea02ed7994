"""Choose the shrinkage of ``impacts`` on one record of rainfall, and score it on the other.

    python benchmarks/impacts_skill.py RUN --ghcn FILE --gpcc FILE [--choose] [--temperature FILE]

RUN holds the long run's ``results`` (docs/skill.md). Every forecast is past-only, from the starts of 1981-2014. With
``--choose``, each setting is scored on each record instead. The peer is the reference, which knows only the trend.
"""

import argparse
import itertools
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.briefing.impacts.hindcast import FIRST_AHEAD, KEPT_LEADS, LEADS, Drivers, Results, hindcast
from pipeline.briefing.impacts.results import SEASONS, Places, drivers_of, skilful
from pipeline.briefing.impacts.shrinkage import Neighbours, Shrinkage, shrinkage_for
from pipeline.briefing.impacts.target import read_target
from pipeline.briefing.impacts.terciles import by_season
from pipeline.config import layout
from pipeline.config.base import Box
from pipeline.config.impacts import Impact
from pipeline.config.load import load_config
from pipeline.io.cells import between_meridians, between_parallels
from pipeline.io.netcdf import read_netcdf
from pipeline.months import to_months
from pipeline.preprocess.folds import FEWEST_SCORED

FOR_FIELDS = shrinkage_for("rain", is_field=True)
# A series has no neighbours. Its settings are scored by taking each cell as a series.
FOR_SERIES = shrinkage_for("rain", is_field=False)
CANDIDATES = {
    "fields": [Shrinkage(*each, FOR_FIELDS.trend) for each in itertools.product((0, 0.5), (0, 0.7, 1), (0.5, 1, 2))],
    "series": [FOR_SERIES._replace(prior=prior) for prior in (1, 2, 4)],
    "trends": [FOR_FIELDS._replace(trend=trend) for trend in (1, 2, 4, 8, 16)],
}
# Each known response: its record, its season and its box.
PLACES = {
    "Southern Africa": ("gpcc", "DJF", Box(south=-27, north=-15, west=20, east=35)),
    "East Africa": ("gpcc", "OND", Box(south=-5, north=5, west=35, east=45)),
    "Uruguay": ("ghcn", "OND", Box(south=-35, north=-27, west=-60, east=-50)),
    "Queensland": ("ghcn", "SON", Box(south=-29, north=-11, west=138, east=154)),
    "The Gulf coast": ("ghcn", "JFM", Box(south=25, north=33, west=-100, east=-80)),
}
GLOBE = Box(south=-90, north=90)
NOISE_SERIES = 10_000


class Record:
    """A field's (season, year, place) means, at the cells that have values."""

    def __init__(self, path: Path, drivers: Drivers) -> None:
        field = read_target([path], "rain", Impact(path=str(path)), "2014-12")
        places = Places(field)
        self.lat, self.lon = places.taken(np.array(np.meshgrid(field.lat, field.lon, indexing="ij")))
        self.seasons = by_season(places.taken(field.values), to_months(field.time), drivers.years)
        self.neighbours = places.neighbours
        self.drivers = drivers

    def hindcast(self, setting: Shrinkage, shuffle: int | None = None) -> Results:
        """Forecast from every start, perhaps with the years shuffled by a seed."""
        seasons = self.seasons if shuffle is None else np.random.default_rng(shuffle).permutation(self.seasons, axis=1)
        return hindcast(seasons, self.drivers, self.neighbours, setting)

    def mean_score(self, setting: Shrinkage) -> float:
        """Return the ranked probability score at the kept leads, weighted by area."""
        results = self.hindcast(setting)
        weights = np.cos(np.radians(self.lat))
        score, count = (sums[:, np.array(KEPT_LEADS) - 1] @ weights for sums in (results.score, results.scored))
        return float(score.sum() / count.sum())

    def inside(self, box: Box) -> NDArray[np.bool_]:
        """Mark the places in a box."""
        return between_parallels(self.lat, box) & between_meridians(self.lon, box)

    def rpss(self, results: Results, lead: int, box: Box = GLOBE, season: str | None = None) -> float:
        """Return the skill score of all the forecasts in a box together, weighted by area."""
        weights = np.cos(np.radians(self.lat)) * self.inside(box)
        seasons = [SEASONS.index(season)] if season else slice(None)
        ours, reference = (sums[seasons, lead - 1] @ weights for sums in (results.score, results.reference_score))
        return float(1 - ours.sum() / reference.sum())


def read_drivers(run: Path, first: str = "1981", last: str = "2014") -> Drivers:
    """Return the headline's outlook from the starts between two dates."""
    config = load_config({})
    outlook: xr.Dataset = read_netcdf(run / layout.HINDCAST).sel(init=slice(first, last))
    return drivers_of(config, outlook, read_netcdf(run / layout.INDICES)["index"], [config.headline])


def choose(records: dict[str, Record], kinds: list[str]) -> None:
    """Print each setting's score on each record, and each record's choice."""
    for kind in kinds:
        for name, record in records.items():
            scores = {setting: record.mean_score(setting) for setting in CANDIDATES[kind]}
            for setting, score in scores.items():
                print(f"  {tuple(setting)}: {score:.5f}")
            print(f"For {kind}, {name} chooses {min(scores, key=scores.__getitem__)}")


def show_reliability(results: Results) -> None:
    """Print how often the bold chances at lead 2 came true, by third."""
    verified = results.outcome[:, 0] >= 0
    for thirds, label in (([0, 1, 2], "any third"), ([0], "dry"), ([2], "wet")):
        said = np.concatenate([results.hindcast[:, 0, third][verified] for third in thirds])
        came_true = np.concatenate([results.outcome[:, 0][verified] == third for third in thirds])
        for name, bold in (("under 20%", said < 0.2), ("over 50%", said > 0.5)):
            print(f"  {label}, {name}: said {said[bold].mean():.1%}, {came_true[bold].mean():.1%} of {bold.sum():,}")


def coloured(results: Results, drivers: Drivers) -> float:
    """Return the share of the newest forecasts that the page would colour."""
    forecast: NDArray = np.isfinite(results.probability[:, 0])
    return float(skilful(results, int(drivers.starts[-1]), is_field=True)[forecast].mean())


def told(results: Results, drivers: Drivers) -> NDArray[np.bool_]:
    """Mark the places that, as a series, would get a sentence with a chance in it."""
    shown = skilful(results, int(drivers.starts[-1]), is_field=False)
    return np.count_nonzero(shown[LEADS >= FIRST_AHEAD], axis=0) > 0


def told_of_noise(drivers: Drivers) -> float:
    """Return the share of series of monthly white noise that would get a sentence."""
    months = np.arange(12 * drivers.years[0], drivers.starts[-1] + 1)
    noise = np.random.default_rng(0).normal(size=(len(months), NOISE_SERIES))
    # A series takes nothing from its neighbours, so all may share one cell.
    neighbours = Neighbours(np.zeros(1), np.zeros(1), np.zeros(NOISE_SERIES, int))
    results = hindcast(by_season(noise, months, drivers.years), drivers, neighbours, FOR_SERIES)
    return float(told(results, drivers).mean())


def show_sentences(run: Path, paths: dict[str, Path]) -> None:
    """Print how many series get a sentence: of noise, and of the cells in each known response, from August 2014."""
    drivers = read_drivers(run, "1996", "2014-08")
    print(f"Series with a sentence: {told_of_noise(drivers):.1%} of white noise")
    for name, path in paths.items():
        record = Record(path, drivers)
        results = record.hindcast(FOR_SERIES)
        tested = (results.scored >= FEWEST_SCORED).any(axis=(0, 1))
        has_sentence = told(results, drivers)
        for place, (own, _, box) in PLACES.items():
            if own == name:
                cells = has_sentence[tested & record.inside(box)]
                print(f"  {place}: {cells.sum()} of {len(cells)} tested cells")


def show(name: str, record: Record, setting: Shrinkage) -> None:
    """Print a record's scores."""
    drivers = record.drivers
    results = record.hindcast(setting)
    print(f"{name}, {setting}: RPSS at leads 2, 5 and 9")
    places = {place: (box, season) for place, (own, season, box) in PLACES.items() if own == name}
    for place, (box, season) in (places | {"All land": (GLOBE, None)}).items():
        cells = (f"{record.rpss(results, lead, box, season):.3f}" for lead in (*KEPT_LEADS, LEADS[-1]))
        print(f"  {place}, {season or 'all seasons'}:", *cells)
    show_reliability(results)
    if setting == FOR_SERIES:
        return
    shares = [coloured(record.hindcast(setting, seed), drivers) for seed in range(5)]
    print(f"  coloured: {coloured(results, drivers):.1%}; with shuffled years", *(f"{each:.1%}" for each in shares))


def main() -> None:
    """Print the scores."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("--ghcn", type=Path, required=True)
    parser.add_argument("--gpcc", type=Path, required=True)
    parser.add_argument("--choose", action="store_true")
    parser.add_argument("--temperature", type=Path, help="score only the choices of trend, on this field")
    args = parser.parse_args()
    drivers = read_drivers(args.run)
    if args.temperature:
        choose({"temperature": Record(args.temperature, drivers)}, ["trends"])
        return
    paths = {"ghcn": args.ghcn, "gpcc": args.gpcc}
    records = {name: Record(path, drivers) for name, path in paths.items()}
    if args.choose:
        choose(records, list(CANDIDATES))
        return
    for setting in (FOR_FIELDS, FOR_SERIES):
        for name, record in records.items():
            show(name, record, setting)
    show_sentences(args.run, paths)


if __name__ == "__main__":
    main()
