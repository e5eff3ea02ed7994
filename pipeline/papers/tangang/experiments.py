"""The experiments of the paper's sections 4 to 6. Each returns the numbers behind some of its tables and figures."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr
from sklearn.base import clone

from pipeline.analysis.members import Array, summarise
from pipeline.analysis.nonlinearity import nonlinearity
from pipeline.analysis.pruning import pruning, retraining
from pipeline.config.papers.tangang import Settings
from pipeline.io.variables import variable
from pipeline.learners.network import NetworkEnsemble
from pipeline.learners.pruned import input_effects
from pipeline.papers.evaluation import SEASONS, blocks, label, skill, skill_by_period, skill_by_season
from pipeline.papers.tangang import published
from pipeline.papers.tangang.published import INPUTS, REGIONS, TABLE_LEADS
from pipeline.papers.tangang.seasons import SeasonalData

# The case that the paper examines in detail.
EXAMPLE_REGION = "Niño 4"
EXAMPLE_LEAD = 6
# The gap between training and test, in months. Seasons whose middles are two months apart or less overlap.
_OVERLAP = 2
_WEIGHTS = ["w1", "w2", "w3", "w4", "b"]


def _leads(settings: Settings) -> range:
    return range(0, settings.longest_lead + 1, 3)


def _lead_coordinate(name: str, leads: range | tuple[int, ...]) -> xr.DataArray:
    attrs = {"long_name": "months from the last observed season to the forecast season", "units": "months"}
    return xr.DataArray(np.array(leads, dtype=np.int32), dims=name, name=name, attrs=attrs)


def _stack(results: list[list[xr.Dataset]], leads: xr.DataArray) -> xr.Dataset:
    """Join results by region and lead."""
    by_region = [xr.concat(row, leads, coords="minimal", compat="override") for row in results]
    return xr.concat(by_region, "region", coords="minimal", compat="override").assign_coords(region=list(REGIONS))


def forecast_skill(record: SeasonalData, ensemble: NetworkEnsemble, settings: Settings, threads: int) -> xr.Dataset:
    """Figures 5 to 9: retroactive and cross-validated forecasts for every region and lead."""
    decades = blocks(record.years, 10)

    def score(region: str, lead: int) -> xr.Dataset:
        pairs = record.pairs(region, lead)
        retroactive = pairs.forecast(ensemble, [record.test_years], _OVERLAP, retroactive=True)
        crossed = pairs.forecast(ensemble, blocks(record.years, settings.block_years), settings.gap)
        mean = retroactive.mean(axis=0)
        text = "cross-validated correlation"
        variables = {
            "forecast": variable(["time"], mean, "members' mean retroactive forecast", "K"),
            "ensemble_skill": variable([], skill(mean, pairs.target), "correlation of the members' mean"),
            **summarise("retroactive_skill", [], skill(retroactive, pairs.target), "retroactive correlation"),
            **summarise("crossed_skill", [], skill(crossed, pairs.target), text),
            **summarise("decade_skill", ["decade"], skill_by_period(crossed, pairs, decades), text),
            **summarise("season_skill", ["season"], skill_by_season(crossed, pairs), text),
        }
        return xr.Dataset(variables)

    with ThreadPoolExecutor(threads) as pool:
        results = list(pool.map(lambda region: [score(region, lead) for lead in _leads(settings)], REGIONS))
    scores = _stack(results, _lead_coordinate("lead", _leads(settings)))
    scores["observed"] = variable(["region", "time"], list(record.indices.values()), "SST anomaly", "K")
    return scores.assign_coords(decade=[label(decade) for decade in decades], season=list(SEASONS))


def prune_example(record: SeasonalData, ensemble: NetworkEnsemble, settings: Settings) -> tuple[xr.Dataset, list[str]]:
    """Tables 1 and 2. Also returns the inputs of the pruned networks: three modes, chosen in training, and the SSTA."""
    pairs = record.pairs(EXAMPLE_REGION, EXAMPLE_LEAD)
    train, test = pairs.split(record.test_years, _OVERLAP, retroactive=True)
    fitted = pairs.fit(ensemble, train)
    past = pairs.inputs[train]
    strongest = np.argsort(-input_effects(fitted, past, past.mean(axis=0))[:-1], kind="stable")[:3] + 1
    kept = [INPUTS[mode - 1] for mode in sorted(settings.kept_modes or strongest)] + [INPUTS[-1]]
    groups = {"other four": [name for name in INPUTS if name not in kept], "chosen four": kept}
    table = pruning(fitted, pairs.inputs[test], INPUTS, training=past, groups=groups).sel(group=list(groups))
    table = table.rename({name: f"pruned_{name}" for name in table.data_vars})
    table["hidden_weight"] = variable(["input", "neuron"], fitted.hidden_weights_[0], "weight in the first member")
    table["hidden_bias"] = variable(["neuron"], fitted.hidden_biases_[0], "bias in the first member")
    table["output_weight"] = variable(["neuron"], fitted.output_weights_[0], "output weight in the first member")
    table["target_deviation"] = variable([], fitted.target_scale_, "deviation of the target in training", "K")
    return table, kept


def retrain(record: SeasonalData, ensemble: NetworkEnsemble, settings: Settings, kept: list[str]) -> xr.Dataset:
    """Figures 10 and 11: networks on the kept and on the dropped inputs, with one neuron, and on plain EOFs."""
    results = []
    for lead in _leads(settings):
        pairs = record.pairs(EXAMPLE_REGION, lead)
        large = record.pairs(EXAMPLE_REGION, lead, record.lagged_eofs)
        train, test = pairs.split(record.test_years, _OVERLAP, retroactive=True)
        result = retraining(ensemble, pairs.inputs, pairs.target, INPUTS, train=train, test=test, kept=kept)
        scores = skill(large.forecast(ensemble, [record.test_years], _OVERLAP, retroactive=True), large.target)
        results.append(result.assign(summarise("eof_skill", [], scores, "correlation of the network on plain EOFs")))
    joined = xr.concat(results, _lead_coordinate("lead", _leads(settings)))
    return joined.assign(retrained_input=results[0].retrained_input)


def probe_minimal(record: SeasonalData, ensemble: NetworkEnsemble, kept: list[str]) -> xr.Dataset:
    """Tables 3 and 4 and figure 14: one neuron and four inputs."""
    # The paper drops both decay terms. Without the hidden one, a weak signal is best fitted by a step, and the weights
    # grow without end. The minimum that remains is shallow, and takes more steps to reach.
    minimal = clone(ensemble).set_params(hidden=1, output_decay=0.0, max_iter=5000, tol=1e-7)
    columns = [INPUTS.index(name) for name in kept]

    def probe(region: str, lead: int) -> xr.Dataset:
        pairs = record.pairs(region, lead)
        train, _ = pairs.split(record.test_years, _OVERLAP, retroactive=True)
        inputs = pairs.inputs[train][:, columns]
        fitted = clone(minimal).fit(inputs, pairs.target[train])
        best = fitted.costs_.argmin()
        # Flipping the signs of all weights gives the same network, since tanh is odd. Choose a positive output weight.
        weights = np.append(fitted.hidden_weights_[best], fitted.hidden_biases_[best])
        return _probe(fitted, inputs, weights * np.sign(fitted.output_weights_[best]))

    results = [[probe(region, lead) for lead in TABLE_LEADS] for region in REGIONS]
    return _stack(results, _lead_coordinate("table_lead", TABLE_LEADS))


def probe_published() -> xr.Dataset:
    """Put the networks of the paper's own Table 3 through our probe, which needs no data."""
    standard = np.array([[-1.0] * 4, [1.0] * 4])
    results = [
        [_probe(published.network(weights[:, None], [1.0]), standard, weights) for weights in region]
        for region in published.MINIMAL_WEIGHTS
    ]
    probed = _stack(results, _lead_coordinate("table_lead", TABLE_LEADS))[["weight", "amplitude", "nonlinear_share"]]
    probed = probed.rename({name: f"table3_{name}" for name in probed.data_vars})
    probed["table4"] = variable(["region", "table_lead"], published.NONLINEAR_SHARE, "published share", "percent")
    return probed


def _probe(network: NetworkEnsemble, inputs: Array, weights: Array) -> xr.Dataset:
    result = nonlinearity(network, inputs, _WEIGHTS[:-1])[["amplitude", "nonlinear_share", "nonlinear_share_spread"]]
    result = result.isel(frequency=result.order.values > 0).rename(frequency="probe_frequency")
    result["weight"] = variable(["term"], weights, "weight or bias of the one hidden neuron")
    return result.assign_coords(term=_WEIGHTS)
