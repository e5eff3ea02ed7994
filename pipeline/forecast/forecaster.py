"""One fit of one model: its training pairs, and its forecasts."""

import importlib
import json
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from sklearn.utils.validation import has_fit_parameter

from pipeline.config.fingerprint import fingerprint
from pipeline.config.models import PRETRAINED
from pipeline.config.pretrained import forecast_modes, is_cycle, is_simulated
from pipeline.errors import InputError
from pipeline.features.algebra import one_thread
from pipeline.forecast.build import build_learner, configured, is_dynamic
from pipeline.forecast.inputs import Inputs, Target
from pipeline.forecast.plan import Fit
from pipeline.forecast.resolved import region_loadings
from pipeline.io.store import is_storable, pack, unpack
from pipeline.learners.meanings import MEANINGS
from pipeline.preprocess.folds import FEWEST_ROWS, LEADS, STEPS, seasons

# The keys of a model's entry, besides its options, that shape a fit.
_SETTINGS = {"learner", "anomaly", "since", "half_life", "residual", "prune"}


class Training(NamedTuple):
    """What a region's learners are fitted on. Rows are consecutive months, and end before the fit's January."""

    rows: slice
    """The position of these months in the whole record."""
    inputs: NDArray
    """(time, input); NaN where a predictor that the model needs is missing."""
    estimated: NDArray
    """(time, input), true where an input was not observed."""
    monthly: NDArray
    """(time,) anomalies of the region, in °C."""
    targets: NDArray
    """(time, lead) in °C; NaN unless the whole season lies before the fit's January."""
    weight: NDArray
    """(time,) weight of each row, which halves with every `half_life` years of age."""


class Forecaster:
    """A model as it is fitted in one January.

    Given the model's file of `pretrained` weights, it adapts those. Otherwise it learns from observations alone.

    Attributes
    ----------
    names
        The names of its inputs. The annual sine and cosine, if any, come last, as seasonal learners expect.
    owners
        The predictor that each input belongs to.
    learners
        For each region, a fitted regressor for each lead, or a single one that forecasts all leads.
    """

    def __init__(self, inputs: Inputs, fit: Fit, pretrained: xr.Dataset | None = None) -> None:
        self.inputs, self.plan, self.config = inputs, fit, inputs.config
        self.model = self.config.models[fit.model]
        self.predictors = sorted(fit.predictors, key=lambda name: is_cycle(self.config, name))
        self.names = [column for name in self.predictors for column in inputs.predictor(name).names]
        self.owners = [name for name in self.predictors for _ in inputs.predictor(name).names]
        self.seasonal = is_cycle(self.config, self.predictors[-1])
        self.learners: dict[str, list[Any]] = {}
        self.pretrained = pretrained is not None
        self.template = build_learner(fit.model, self.model) if pretrained is None else self._pretrained(pretrained)
        self.leads = LEADS[:1] if self.pretrained or is_dynamic(self.template) else LEADS

    def _pretrained(self, weights: xr.Dataset) -> Any:
        """Return the unfitted `PretrainedModel`, which lacks only a region's loadings."""
        package = importlib.import_module(PRETRAINED)
        extra = {
            place: " ".join(self.config.fields_of(name))
            for place, name in enumerate(self.owners[:-2])
            if not is_simulated(self.config, name)
        }
        return package.PretrainedModel(package.stored_basis(self.model, weights), None, extra)

    @cached_property
    def _loadings(self) -> dict[str, NDArray]:
        found = region_loadings(self.inputs, str(forecast_modes(self.config, self.plan.model)), self.plan.year)
        return dict(zip(self.config.regions, found.T, strict=True))

    def _blank(self, region: str, lead: int) -> Any:
        """Return an unfitted learner. Each has its own seed, so the thread count changes nothing."""
        if self.pretrained:
            return configured(self.template, loadings=self._loadings[region])
        seed = int(fingerprint(self.config.seed, self.plan.model, self.plan.year, region, lead)[:7], 16)
        return configured(self.template, random_state=seed, lead=lead, seasonal=self.seasonal)

    def _fit_one(self, learner: Any, training: Training, lead: int) -> Any:
        inputs, target = training.inputs, training.targets if self.pretrained else training.targets[:, lead - 1]
        if is_dynamic(learner):
            inputs, target = np.nan_to_num(inputs), np.nan_to_num(training.monthly)
        rows = np.isfinite(np.column_stack([inputs, target])).all(axis=1)
        given = {"estimated": training.estimated[rows]} if self.pretrained else {}
        if self.model.half_life and (
            self.model.residual or self.model.prune or has_fit_parameter(learner, "sample_weight")
        ):
            given["sample_weight"] = training.weight[rows]
        try:
            return learner.fit(inputs[rows], target[rows], **given)
        except (ValueError, TypeError) as error:
            raise InputError(f"models.{self.plan.model} cannot be fitted: {error}. Check its options.") from error

    def fit(self, threads: int = 1) -> Self:
        """Fit every region and lead."""
        leads = self.leads.tolist()
        with one_thread(), ThreadPoolExecutor(threads) as pool:
            running = {
                region: [pool.submit(self._fit_one, self._blank(region, lead), training, lead) for lead in leads]
                for region in self.config.regions
                for training in [self.training(region)]
            }
        self.learners = {region: [job.result() for job in jobs] for region, jobs in running.items()}
        return self

    def by_lead(self, region: str) -> list[Any]:
        """Return a region's fitted regressor of each lead. A learner that steps month by month has none."""
        learners = self.learners[region]
        return [learners[0].at(lead) for lead in LEADS.tolist()] if self.pretrained else learners

    def settings(self) -> dict[str, Any]:
        """Return the settings that this fit really uses."""
        options = self.template.basis.get_params() if self.pretrained else self.model.arguments
        entry = self.model.model_dump(mode="json", include=_SETTINGS, exclude_defaults=True)
        return entry | {"pretrained": self.pretrained, "options": options, "predictors": self.predictors}

    def state(self) -> xr.Dataset:
        """Return what was learned, and in the attribute ``model`` the `settings`.

        It has no variables for a learner from outside the package, which would need a pickle.
        """
        state = xr.Dataset()
        if is_storable(self.template):
            learners = [learner for each in self.learners.values() for learner in each]
            outer = {"region": list(self.learners)} | ({} if self.pretrained else {"lead": self.leads})
            state = pack(learners, MEANINGS, **outer)
        if self.pretrained:
            extra = np.array(self.names)[list(self.template.extra)]
            simulated = [name for name in self.names[:-2] if name not in extra]
            state = state.assign_coords(lead=LEADS, harmonic=["mean", "sine", "cosine"], input=simulated, extra=extra)
        elif state.data_vars and state.sizes.get("input", len(self.names)) == len(self.names):
            state = state.assign_coords(input=self.names)
        return state.assign_attrs(model=json.dumps(self.settings(), ensure_ascii=False), inputs=", ".join(self.names))

    def restore(self, state: xr.Dataset) -> Self:
        """Rebuild the learners from `state`.

        A learner from outside the package was not stored, so it is fitted again, with the same data and seed.
        """
        if not is_storable(self.template):
            return self.fit()
        self.learners = {
            region: [self._blank(region, lead) for lead in self.leads.tolist()] for region in self.config.regions
        }
        learners = [learner for each in self.learners.values() for learner in each]
        unpack(state, learners, MEANINGS, outer=1 if self.pretrained else 2)
        return self

    def _anomalies(self, region: str, values: NDArray, rows: NDArray) -> tuple[NDArray, NDArray | None]:
        """Forecast anomalies from the given `rows` of the (time, input) `values`.

        Returns the (start, lead) forecasts and, for an ensemble, its (member, lead) forecasts from the last start.
        """
        learners = self.learners[region]
        if is_dynamic(self.template):
            return seasons(learners[0].trajectory(values, STEPS, rows)), None
        mean = np.column_stack([learner.predict(values[rows]) for learner in learners])
        if not hasattr(self.template, "predict_members") or (self.model.learner == "ridge" and self.pretrained):
            return mean, None
        members = [learner.predict_members(values[rows[-1:]]) for learner in learners]
        return mean, np.hstack([each.reshape(len(each), -1) for each in members])

    def target(self, region: str) -> Target:
        """Return a region's anomalies, of the kind that the model forecasts."""
        return self.inputs.target(self.model.anomaly, self.plan.fold, region)

    def columns(self, region: str, end: int) -> tuple[NDArray, NDArray]:
        """Return the first `end` rows of (time, input), and whether each has all that the model needs.

        A missing value of an optional input is set to zero, that is, to no anomaly.
        """
        parts = {name: self.inputs.values(name, self.plan.fold, region)[:end] for name in self.predictors}
        complete = np.ones(end, dtype=bool)
        for name in self.model.predictors:
            on_time = self.inputs.predictor(name).age[:end] <= self.config.grace_of(name)
            complete &= np.isfinite(parts[name]).all(axis=1) & on_time
        values = np.hstack(list(parts.values()))
        values[np.isnan(values)] = 0
        return values, complete

    def training(self, region: str) -> Training:
        """Return a region's training pairs."""
        calendar, year = self.inputs.calendar, self.plan.year
        end = 12 * year - int(calendar.months[0])
        (inputs, complete), months, target = self.columns(region, end), calendar.months[:end], self.target(region)
        complete &= months >= calendar.since
        if self.model.since and year - self.model.since >= self.config.hindcast.min_years:
            complete &= months >= 12 * self.model.since
        if complete.sum() < FEWEST_ROWS:
            raise InputError(
                f"models.{self.plan.model}: its predictors' lags leave {complete.sum()} training months before "
                f"{year}, and it needs {FEWEST_ROWS}. Shorten them, or raise hindcast.min_years."
            )
        inputs[~complete] = np.nan
        rows = slice(int(complete.argmax()), end)
        flags = [self.inputs.predictor(name) for name in self.predictors]
        estimated = np.repeat([each.estimated[rows] for each in flags], [len(each.names) for each in flags], axis=0).T
        # The lead is the season's middle month, so the season ends one month later.
        targets = np.where(months[rows, None] + LEADS + 1 < 12 * year, target.seasons[rows], np.nan)
        weight = 0.5 ** ((months[-1] - months[rows]) / 12 / (self.model.half_life or np.inf))
        return Training(rows, inputs[rows], estimated, target.monthly[rows], targets, weight)

    def predict(self) -> tuple[NDArray, NDArray | None]:
        """Forecast three-month means of SST, in °C, from the fit's starts.

        Returns
        -------
        forecasts : (region, start, lead) array
        members : (region, member, lead) array or None
            For an ensemble, its members' forecasts from the last start.
        """
        rows, means, members = np.array(self.plan.starts) - self.inputs.calendar.months[0], [], []
        for region in self.learners:
            values, complete = self.columns(region, rows[-1] + 1)
            normal = np.where(complete[rows, None], self.target(region).normal[rows], np.nan)
            mean, each = self._anomalies(region, values, rows)
            means.append(normal + mean)
            members += [] if each is None else [normal[-1] + each]
        return np.array(means), np.array(members) if members else None
