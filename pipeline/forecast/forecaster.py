"""One fit of one model: its training pairs, and its forecasts."""

import json
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from sklearn.utils.validation import has_fit_parameter

from pipeline.config.fingerprint import fingerprint
from pipeline.config.pretrained import is_cycle
from pipeline.errors import InputError
from pipeline.features.algebra import one_thread
from pipeline.forecast.build import build_learner, configured, fits_together, is_dynamic
from pipeline.forecast.inputs import Inputs, Target
from pipeline.forecast.plan import Fit
from pipeline.io.store import is_storable, pack, unpack
from pipeline.learners.meanings import MEANINGS
from pipeline.preprocess.folds import FEWEST_ROWS, LEADS, STEPS, seasons

# The keys of a model's entry, besides its options, that shape a fit.
_SETTINGS = {"learner", "anomaly", "since", "half_life", "residual", "prune"}
# The hexadecimal digits of a hash that make a seed. Seven fit into the 32 bits that scikit-learn allows.
_SEED_DIGITS = 7


class Training(NamedTuple):
    """What a region's learners are fitted on. Rows are consecutive months, and end before the fit's January."""

    rows: slice
    """The position of these months in the whole record."""
    inputs: NDArray
    """(time, input); a row is all NaN where a predictor that the model needs is missing."""
    estimated: NDArray
    """(time, input), true where an input was not observed."""
    monthly: NDArray
    """(time,) anomalies of the region, in °C."""
    targets: NDArray
    """(time, lead) in °C; NaN unless the whole season lies before the fit's January."""
    weight: NDArray
    """(time,) weight of each row, which halves with every `half_life` years of age."""


class Pairs(NamedTuple):
    """The arguments of one learner's ``fit``, with a row for each month of a `Training`."""

    inputs: NDArray
    """(time, input)"""
    target: NDArray
    """(time,) or (time, lead)"""
    keywords: dict[str, NDArray]

    def known(self) -> NDArray:
        """Mark the rows that have their inputs and all of their target."""
        return np.isfinite(np.column_stack([self.inputs[:, 0], self.target])).all(axis=1)


class Forecaster:
    """A model as it is fitted in one January, on observations alone. `AdaptedForecaster` begins from pretraining.

    Attributes
    ----------
    names
        The names of its inputs. The annual sine and cosine, if any, come last, as seasonal learners expect.
    owners
        The predictor that each input belongs to.
    template
        The unfitted learner.
    learners
        For each region, a fitted regressor for each lead, or a single one that forecasts all leads.
    """

    def __init__(self, inputs: Inputs, fit: Fit) -> None:
        self.inputs = inputs
        self.plan = fit
        self.config = inputs.config
        self.model = self.config.models[fit.model]
        self.predictors = sorted(fit.predictors, key=lambda name: is_cycle(self.config, name))
        self.names = [column for name in self.predictors for column in inputs.predictor(name).names]
        self.owners = [name for name in self.predictors for _ in inputs.predictor(name).names]
        self.seasonal = is_cycle(self.config, self.predictors[-1])
        self.learners: dict[str, list[Any]] = {}
        self.template = self._template()

    def _template(self) -> Any:
        return build_learner(self.plan.model, self.model)

    def _blanks(self, region: str) -> list[Any]:
        """Return a region's unfitted learners. Each has its own seed, so the thread count changes nothing."""
        leads = LEADS[:1] if is_dynamic(self.template) else LEADS
        blanks = []
        for lead in leads.tolist():
            digits = fingerprint(self.config.seed, self.plan.model, self.plan.year, region, lead)[:_SEED_DIGITS]
            blanks.append(configured(self.template, random_state=int(digits, 16), lead=lead, seasonal=self.seasonal))
        return blanks

    def _weights(self, training: Training) -> dict[str, NDArray]:
        """Return the keyword by which the learner takes the rows' weights, if the model has any."""
        # The wrappers of `residual` and `prune` pass the weights on without naming them.
        takes_weights = self.model.residual or self.model.prune or has_fit_parameter(self.template, "sample_weight")
        return {"sample_weight": training.weight} if self.model.half_life and takes_weights else {}

    def _pairs(self, training: Training) -> list[Pairs]:
        """Return the pairs of each of a region's learners."""
        keywords = self._weights(training)
        if is_dynamic(self.template):
            # It needs consecutive months, so a missing one counts as no anomaly.
            return [Pairs(np.nan_to_num(training.inputs), np.nan_to_num(training.monthly), keywords)]
        return [Pairs(training.inputs, target, keywords) for target in training.targets.T]

    def _fit_batch(self, batch: list[tuple[Any, Pairs]]) -> None:
        """Fit one learner, or several that learn from the same months and can share the work."""
        learner, first = batch[0]
        rows = first.known()
        inputs = [pairs.inputs[rows] for _, pairs in batch]
        targets = [pairs.target[rows] for _, pairs in batch]
        keywords = {name: values[rows] for name, values in first.keywords.items()}
        try:
            if len(batch) == 1:
                learner.fit(inputs[0], targets[0], **keywords)
            else:
                learner.fit_together([each for each, _ in batch], inputs, targets, **keywords)
        except (ValueError, TypeError) as error:
            raise InputError(f"models.{self.plan.model} cannot be fitted: {error}. Check its options.") from error

    def fit(self, threads: int = 1) -> Self:
        """Fit every region and lead."""
        self.learners = {region: self._blanks(region) for region in self.config.regions}
        batches = defaultdict(list)
        for region, learners in self.learners.items():
            for learner, pairs in zip(learners, self._pairs(self.training(region)), strict=True):
                # All regions' rows end in the same month, so equal marks mean the same months.
                batch = pairs.known().tobytes() if fits_together(learner) else id(learner)
                batches[batch].append((learner, pairs))
        with one_thread(), ThreadPoolExecutor(threads) as pool:
            list(pool.map(self._fit_batch, batches.values()))
        return self

    def by_lead(self, region: str) -> list[Any]:
        """Return a region's fitted regressor of each lead. A learner that steps month by month has none."""
        return self.learners[region]

    def _options(self) -> dict[str, Any]:
        return self.model.arguments

    def settings(self) -> dict[str, Any]:
        """Return the settings that this fit really uses."""
        entry = self.model.model_dump(mode="json", include=_SETTINGS, exclude_defaults=True)
        return entry | {"pretrained": self.plan.pretrained, "options": self._options(), "predictors": self.predictors}

    def _every_learner(self) -> list[Any]:
        return [learner for learners in self.learners.values() for learner in learners]

    def _labels(self) -> dict[str, Any]:
        """Return the dimensions along which `_every_learner` lies, and their labels."""
        return {"region": list(self.learners), "lead": LEADS[: len(self.learners["nino34"])]}

    def _with_inputs(self, state: xr.Dataset) -> xr.Dataset:
        """Name the inputs, unless the learner has nothing stored or keeps only some of them."""
        if state.data_vars and state.sizes.get("input", len(self.names)) == len(self.names):
            return state.assign_coords(input=self.names)
        return state

    def state(self) -> xr.Dataset:
        """Return what was learned, and in the attribute ``model`` the `settings`.

        It has no variables for a learner from outside the package, which would need a pickle.
        """
        state = xr.Dataset()
        if is_storable(self.template):
            state = self._with_inputs(pack(self._every_learner(), MEANINGS, **self._labels()))
        return state.assign_attrs(model=json.dumps(self.settings(), ensure_ascii=False), inputs=", ".join(self.names))

    def restore(self, state: xr.Dataset) -> Self:
        """Rebuild the learners from `state`.

        A learner from outside the package was not stored, so it is fitted again, with the same data and seed.
        """
        if not is_storable(self.template):
            return self.fit()
        self.learners = {region: self._blanks(region) for region in self.config.regions}
        unpack(state, self._every_learner(), MEANINGS, outer=len(self._labels()))
        return self

    def target(self, region: str) -> Target:
        """Return a region's anomalies, of the kind that the model forecasts."""
        return self.inputs.target(self.model.anomaly, self.plan.fold, region)

    def _values(self, region: str, rows: slice | NDArray) -> NDArray:
        return np.hstack([self.inputs.filled(name, self.plan.fold, region)[rows] for name in self.predictors])

    def _complete(self, region: str) -> NDArray:
        """Mark the months of the record that have all the predictors that the model needs."""
        return np.all([self.inputs.present(name, self.plan.fold, region) for name in self.model.predictors], axis=0)

    def columns(self, region: str, end: int) -> tuple[NDArray, NDArray]:
        """Return the first `end` rows of (time, input), and whether each has all that the model needs.

        A missing value of an optional input is set to zero, that is, to no anomaly.
        """
        return self._values(region, slice(end)), self._complete(region)[:end]

    def _training_months(self, region: str) -> NDArray:
        """Mark the months to learn from, in the record up to the fit's January."""
        year = self.plan.year
        months = self.inputs.calendar.months
        usable = self._complete(region) & (months >= self.inputs.calendar.since)
        if self.model.since and year - self.model.since >= self.config.hindcast.min_years:
            usable &= months >= 12 * self.model.since
        usable = usable[: 12 * year - int(months[0])]
        if usable.sum() < FEWEST_ROWS:
            raise InputError(
                f"models.{self.plan.model}: its predictors' lags leave {usable.sum()} training months before "
                f"{year}, and it needs {FEWEST_ROWS}. Shorten them, or raise hindcast.min_years."
            )
        return usable

    def training(self, region: str) -> Training:
        """Return a region's training pairs."""
        usable = self._training_months(region)
        rows = slice(int(usable.argmax()), len(usable))
        months = self.inputs.calendar.months[rows]
        inputs = self._values(region, rows)
        inputs[~usable[rows]] = np.nan
        estimated = np.array([self.inputs.predictor(name).estimated[rows] for name in self.owners]).T
        target = self.target(region)
        # The lead is the season's middle month, so the season ends one month later.
        ended = months[:, None] + LEADS + 1 < 12 * self.plan.year
        targets = np.where(ended, target.seasons[rows], np.nan)
        age = (months[-1] - months) / 12
        weight = 0.5 ** (age / (self.model.half_life or np.inf))
        return Training(rows, inputs, estimated, target.monthly[rows], targets, weight)

    def _anomalies(self, region: str, rows: NDArray) -> NDArray:
        """Return a region's (start, lead) forecasts of its anomaly, from some rows of the record."""
        learners = self.learners[region]
        if is_dynamic(self.template):
            return seasons(learners[0].trajectory(self._values(region, slice(rows[-1] + 1)), STEPS, rows))
        values = self._values(region, rows)
        return np.column_stack([learner.predict(values) for learner in learners])

    def _has_members(self) -> bool:
        return hasattr(self.template, "predict_members") and not is_dynamic(self.template)

    def _members(self, region: str, row: int) -> NDArray:
        """Return an ensemble's (member, lead) forecasts of a region's anomaly, from one row of the record."""
        values = self._values(region, slice(row, row + 1))
        members = [learner.predict_members(values) for learner in self.learners[region]]
        return np.hstack([each.reshape(len(each), -1) for each in members])

    def predict(self) -> tuple[NDArray, NDArray | None]:
        """Forecast three-month means of SST, in °C, from the fit's starts.

        Returns
        -------
        forecasts : (region, start, lead) array
            NaN from a start that lacks a predictor which the model needs.
        members : (region, member, lead) array or None
            For an ensemble whose last start is the run's newest, its members' forecasts from that start.
        """
        rows = np.array(self.plan.starts) - self.inputs.calendar.months[0]
        wants_members = self._has_members() and self.plan.starts[-1] == self.inputs.calendar.last
        forecasts = []
        members = []
        for region in self.learners:
            climatology = np.where(self._complete(region)[rows, None], self.target(region).climatology[rows], np.nan)
            forecasts.append(climatology + self._anomalies(region, rows))
            if wants_members:
                members.append(climatology[-1] + self._members(region, rows[-1]))
        return np.array(forecasts), np.array(members) if members else None
