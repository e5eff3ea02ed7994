"""One fit of one model: its training pairs, its learners and their forecasts."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pipeline.config.fingerprint import fingerprint
from pipeline.config.predictors import CyclePredictor
from pipeline.errors import InputError
from pipeline.forecast.build import build_learner, configured, is_dynamic
from pipeline.forecast.folds import FEWEST_ROWS, LEADS, STEPS, ahead, seasons
from pipeline.forecast.gaps import bring_up_to_date, estimate_missing
from pipeline.forecast.inputs import Columns, Inputs, joined, months_since
from pipeline.forecast.plan import Fit
from pipeline.forecast.record import Record
from pipeline.io.store import is_storable


class Training(NamedTuple):
    """What a region's learners are fitted on. Rows are consecutive months."""

    names: list[str]
    inputs: NDArray
    """(time, input); NaN where a predictor that the model needs is missing."""
    monthly: NDArray
    """(time,) anomalies of the region, in °C."""
    targets: NDArray
    """(time, lead) in °C; NaN unless the whole season lies in the training years."""
    weight: NDArray


class Forecaster:
    """A model as it is fitted in one January."""

    def __init__(self, record: Record, fit: Fit) -> None:
        self.record, self.plan, self.config = record, fit, record.config
        self.model = self.config.models[fit.model]
        self.template = build_learner(fit.model, self.model)
        # Seasonal learners look for the annual cycle in the last two columns.
        self.predictors = sorted(fit.predictors, key=self._is_cycle)
        self.trained = Inputs(record, record.rows_before(fit.year))
        self.learners: dict[str, list[Any]] = {}

    def _is_cycle(self, name: str) -> bool:
        return isinstance(self.config.predictors[name], CyclePredictor)

    def _columns(self, inputs: Inputs, region: str) -> tuple[Columns, NDArray]:
        """Return the inputs, and whether each row has all that the model needs."""
        parts = {name: inputs.columns(name, region) for name in self.predictors}
        needed = joined([parts[name] for name in self.model.predictors]).values
        return joined(list(parts.values())), np.isfinite(needed).all(axis=1)

    def _ages(self, inputs: Inputs) -> NDArray:
        """Return for each (time, input) the months since its field was observed."""
        ages = [months_since(self.record.observed(name)[: inputs.rows]) for name in self.predictors]
        return np.repeat(ages, [len(inputs.columns(name).names) for name in self.predictors], axis=0).T

    def _normal(self, inputs: Inputs, region: str) -> tuple[NDArray, NDArray]:
        """Return the region's (time,) values, and their (time, step) normal as known in each month."""
        values = self.record.region(region)[: inputs.rows]
        normal = inputs.normal(f"target {region}", values, self.model.anomaly)
        return values[:, 0], normal.ahead(values, inputs.months, STEPS)

    def training(self, region: str) -> Training:
        """Return a region's training pairs, all of which end before the fit's January."""
        (names, inputs), complete = self._columns(self.trained, region)
        values, normal = self._normal(self.trained, region)
        months = self.trained.months
        if self.model.since and self.plan.year - self.model.since >= self.config.hindcast.min_years:
            complete &= months >= 12 * self.model.since
        if complete.sum() < FEWEST_ROWS:
            raise InputError(
                f"models.{self.plan.model}: its predictors' lags leave {complete.sum()} training months before "
                f"{self.plan.year}, and it needs {FEWEST_ROWS}. Shorten them, or raise hindcast.min_years."
            )
        inputs[complete] = estimate_missing(inputs[complete])
        inputs[~complete] = np.nan
        weight = 0.5 ** ((months[-1] - months) / 12 / (self.model.half_life or np.inf))
        columns = inputs, values - normal[:, 0], ahead(values) - seasons(normal), weight
        return Training(names, *(column[complete.argmax() :] for column in columns))

    def _fit_one(self, training: Training, region: str, lead: int) -> Any:
        seed = int(fingerprint(self.config.seed, self.plan.model, self.plan.year, region, lead)[:7], 16)
        learner = configured(self.template, random_state=seed, lead=lead, seasonal=self._is_cycle(self.predictors[-1]))
        inputs, target = training.inputs, training.targets[:, lead - 1]
        if is_dynamic(learner):
            inputs, target = np.nan_to_num(inputs), np.nan_to_num(training.monthly)
        rows = np.isfinite(inputs).all(axis=1) & np.isfinite(target)
        extra = {"sample_weight": training.weight[rows]} if self.model.half_life else {}
        try:
            return learner.fit(inputs[rows], target[rows], **extra)
        except (ValueError, TypeError) as error:
            raise InputError(f"models.{self.plan.model} cannot be fitted: {error}. Check its options.") from error

    def fit(self, threads: int = 1) -> Self:
        """Fit every region and lead. Each has its own seed, so the thread count changes nothing."""
        leads = [1] if is_dynamic(self.template) else LEADS.tolist()
        with ThreadPoolExecutor(threads) as pool:
            running = {
                region: [pool.submit(self._fit_one, training, region, lead) for lead in leads]
                for region in self.config.regions
                for training in [self.training(region)]
            }
        self.learners = {region: [job.result() for job in jobs] for region, jobs in running.items()}
        return self

    def state(self) -> dict[str, Any]:
        """Return what was learned, as data. A learner from outside the package is not data, and is left out."""
        return {"predictors": self.trained.state, "learners": self.learners if is_storable(self.template) else None}

    def restore(self, state: dict[str, Any]) -> Self:
        """Take up a stored state. A learner that it left out is fitted again, with the same pairs and seed."""
        self.trained = Inputs(self.record, self.trained.rows, state["predictors"])
        self.learners = state["learners"]
        return self if self.learners else self.fit()

    def predict(self) -> dict[str, NDArray]:
        """Forecast from the fit's starts.

        Returns
        -------
        dict
            ``sst``, the (region, start, lead) three-month means in °C, and for an ensemble ``members``, the
            (region, member, lead) ones from the last start.
        """
        rows = np.array(self.plan.starts) - self.record.months[0]
        inputs = Inputs(self.record, rows[-1] + 1, self.trained.state)
        ages, means, members = self._ages(inputs), [], []
        for region, learners in self.learners.items():
            columns, complete = self._columns(inputs, region)
            values = np.nan_to_num(bring_up_to_date(columns.values, ages, self.trained.rows))
            normal = np.where(complete[:, None], seasons(self._normal(inputs, region)[1]), np.nan)[rows]
            if is_dynamic(self.template):
                means.append(normal + seasons(learners[0].trajectory(values, STEPS, rows)))
                continue
            means.append(normal + np.column_stack([learner.predict(values[rows]) for learner in learners]))
            if hasattr(self.template, "predict_members"):
                members.append(normal[-1] + np.hstack([each.predict_members(values[rows[-1:]]) for each in learners]))
        return {"sst": np.array(means)} | ({"members": np.array(members)} if members else {})
