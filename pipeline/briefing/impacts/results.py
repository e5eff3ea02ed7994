"""The contents of ``impacts/NAME.nc``."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.briefing.impacts.chances import LEVELS
from pipeline.briefing.impacts.hindcast import FIRST_AHEAD, KEPT_LEADS, LEADS, Drivers, Results, Status, hindcast
from pipeline.briefing.impacts.scores import CLASSES, reliability_sums, skill_score
from pipeline.briefing.impacts.shrinkage import Neighbours, shrinkage_for
from pipeline.briefing.impacts.terciles import TERCILES, base_years, by_season
from pipeline.config.settings import OUTLOOK, Config
from pipeline.io.variables import coded, described, variable
from pipeline.learners.skewed import Skewed
from pipeline.months import month_text, season_name, to_months

SEASONS = [season_name(centre)[:3] for centre in range(12)]
# A cell's response is significant if noise alone would give so large a one with less than this chance.
_FIELD_SIGNIFICANCE = 0.05
# The page tells the best of a series' seasons ahead, so they share that chance between them (Bonferroni's correction).
_SERIES_SIGNIFICANCE = _FIELD_SIGNIFICANCE / np.count_nonzero(LEADS >= FIRST_AHEAD)


def drivers_of(
    config: Config, outlook: xr.Dataset, index: xr.DataArray, regions: Sequence[str], first: int = 0
) -> Drivers:
    """Gather the `regions` from ``hindcast.nc`` and from the observed monthly ``index(region, time)``.

    The years before a target's `first` are left out, where no start needs them.
    """
    months = to_months(index.time)
    starts = to_months(outlook.init)
    # A climate model's own years may all lie before hindcast.since.
    since = config.hindcast.since if 12 * config.hindcast.since <= starts[0] else 0
    first = min(max(first, since, months[0] // 12), starts[0] // 12 - 1)
    years = np.arange(first, starts[-1] // 12 + 2)
    observed = by_season(index.sel(region=list(regions)).transpose("time", "region").values, months, years)
    chosen = outlook.sel(model=OUTLOOK, region=list(regions), lead=LEADS)
    moments = [chosen[name].transpose("init", "lead", "region").values for name in ("forecast", "spread", "skewness")]
    bases = {year: base_years(config, year) for year in np.unique(starts // 12).tolist()}
    return Drivers(years, observed, starts, Skewed(*moments).quantiles(LEVELS), bases)


class Places:
    """The cells of a field that have any value, or a series as one such cell."""

    def __init__(self, target: xr.DataArray) -> None:
        self.dims = list(map(str, target.dims[1:]))
        self._shape = target.shape[1:]
        has_values = np.isfinite(target.values).any(axis=0).ravel()
        # The arrays need one place, even if it is empty.
        self._kept = np.flatnonzero(has_values) if has_values.any() else np.array([0])
        axes = [target[dim].values for dim in self.dims] or [np.zeros(1), np.zeros(1)]
        self.neighbours = Neighbours(axes[0], axes[1], self._kept)

    def taken(self, values: NDArray) -> NDArray:
        """Turn (time, ...) values on the target's grid into (time, place)."""
        return values.reshape(len(values), math.prod(self._shape)).take(self._kept, axis=1)

    def on_grid(self, values: NDArray, fill: float = np.nan) -> NDArray:
        """Put (..., place) values on the target's grid, with `fill` in its other cells."""
        leading = values.shape[:-1]
        if len(self._kept) == math.prod(self._shape):
            return values.reshape(leading + self._shape)
        grid = np.full((*leading, math.prod(self._shape)), fill, values.dtype)
        grid[..., self._kept] = values
        return grid.reshape(leading + self._shape)


def skilful(results: Results, start: int, is_field: bool) -> NDArray[np.bool_]:
    """Mark the (lead, place) forecasts from the newest `start` that have skill.

    Luck gives a positive score too often, so the response must be significant as well.
    """
    rpss = skill_score(results.score, results.reference_score, results.scored)
    had_skill = rpss[(start + LEADS) % 12, LEADS - 1] > 0
    significant = results.p_value < (_FIELD_SIGNIFICANCE if is_field else _SERIES_SIGNIFICANCE)
    return had_skill & significant & (results.status == Status.FORECAST)


def _with_places(places: Places, results: Results, start: int) -> xr.Dataset:
    """Return the variables that have a value at each place."""

    def placed(dims: list[str], values: NDArray, fill: float = np.nan) -> tuple[list[str], NDArray]:
        return [*dims, *places.dims], places.on_grid(values, fill)

    rpss = skill_score(results.score, results.reference_score, results.scored)
    shown = skilful(results, start, is_field=bool(places.dims))
    by_third = ["lead", "tercile"]
    by_score = ["season", "lead"]
    codes = {each.name.lower(): each.value for each in Status}
    return xr.Dataset(
        {
            "probability": variable(*placed(by_third, results.probability), "chance of each third"),
            "reference": variable(*placed(by_third, results.reference), "chance of each third, by the trend alone"),
            "skilful": variable(*placed(["lead"], shown, 0), "whether the response is significant and rpss above 0"),
            "status": coded(*placed(["lead"], results.status, Status.NO_DATA), "forecast, or why not", codes),
            "lower": variable(*placed(["lead"], results.edges[:, 0]), "top of the lowest third", None),
            "upper": variable(*placed(["lead"], results.edges[:, 1]), "foot of the highest third", None),
            "borrowed": variable(*placed(["lead"], results.borrowed, 0), "whether the thirds are of other years"),
            "held": variable(["lead"], results.held, "whether the outlook passes the index that was learned from"),
            "rpss": variable(*placed(by_score, rpss), "ranked probability skill score against the trend alone"),
            "scored": variable(*placed(by_score, results.scored, 0), "number of verified forecasts"),
        }
    )


def _reliability(sums: NDArray) -> xr.Dataset:
    """Return the table of reliability, from its `reliability_sums`."""
    count = sums[0]
    said, happened = sums[1:] / np.where(count > 0, count, np.nan)
    dims = ["lead", "chance"]
    middles = (np.arange(CLASSES) + 0.5) / CLASSES
    table = xr.Dataset(
        {
            "reliability_count": variable(dims, count, "number of verified chances in the class"),
            "reliability_said": variable(dims, said, "their mean"),
            "reliability_happened": variable(dims, happened, "the share of them that came true"),
        },
        {"lead": list(KEPT_LEADS), "chance": variable(["chance"], middles, "middle of a class of chances")},
    )
    return table.reindex(lead=LEADS)


def _indices(drivers: Drivers, regions: Sequence[str]) -> xr.Dataset:
    """Return the indices that were learned from, and the newest outlook of them."""
    return xr.Dataset(
        {
            "index": variable(["season", "year", "region"], drivers.observed, "observed index", "degC"),
            "outlook": variable(["lead", "region", "level"], drivers.outlook[-1], "the outlook's quantiles", "degC"),
        },
        {
            "year": variable(["year"], drivers.years.astype(np.int32), "year of the season's middle month"),
            "region": list(regions),
            "level": variable(["level"], LEVELS, "probability of a lower value"),
        },
    )


def impact(
    config: Config,
    target: xr.DataArray,
    outlook: xr.Dataset,
    index: xr.DataArray,
    regions: Sequence[str],
) -> tuple[xr.Dataset, xr.DataArray]:
    """Return the contents of ``impacts/NAME.nc``: all but its ``hindcast``, and that, which has fewer leads.

    Parameters
    ----------
    target : (time, lat, lon) or (time,)
        As `pipeline.briefing.impacts.target.read_target` returns it.
    outlook
        ``hindcast.nc``.
    index : (region, time)
        Observed monthly anomalies.
    regions
        Those to which the target responds, the headline first.
    """
    months = to_months(target.time)
    drivers = drivers_of(config, outlook, index, regions, months[0] // 12)
    start = int(drivers.starts[-1])
    # Months after the newest start are its future.
    known = target[: np.searchsorted(months, start, side="right")]
    places = Places(known)
    seasons = by_season(places.taken(known.values), to_months(known.time), drivers.years)
    shrinkage = shrinkage_for(target.attrs["quantity"], is_field=bool(places.dims))
    results = hindcast(seasons, drivers, places.neighbours, shrinkage)

    reliability = reliability_sums(results.hindcast, results.outcome)
    parts = [_with_places(places, results, start), _reliability(reliability), _indices(drivers, regions)]
    dataset = xr.Dataset({name: array for part in parts for name, array in part.items()})
    if not places.dims:
        dataset["observed"] = variable(["season", "year"], seasons[..., 0], "mean of the season's months", None)
    axes = {dim: target[dim] for dim in places.dims}
    dataset = dataset.assign_coords(
        {"init": outlook.init, "lead": LEADS, "tercile": TERCILES, "season": SEASONS} | axes
    )
    base = drivers.bases[start // 12]
    dataset.attrs = {
        "quantity": target.attrs["quantity"],
        "target_units": target.attrs["target_units"],
        "record": f"{month_text(months[0])} to {month_text(months[-1])}",
        "base_period": f"{max(base.first, to_months(index.time)[0] // 12)}-{base.last}",
    }
    past = xr.DataArray(
        places.on_grid(results.hindcast),
        {"init": outlook.init, "lead": list(KEPT_LEADS), "tercile": TERCILES, **axes},
        name="hindcast",
        attrs=described("chance of each third, from every start"),
    )
    return dataset, past
