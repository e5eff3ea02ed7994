"""Pretraining, and the weights that come with the package."""

import hashlib
import json
from contextlib import chdir
from itertools import combinations
from pathlib import Path
from shutil import copytree

import numpy as np
import pytest
import xarray as xr
from providers import Providers
from runs import STEPS, configure, read_plan, result, rules_run, run_steps, snakemake, stage
from scipy.signal import lfilter
from sklearn.base import clone
from synthetic import SMALL, ocean, small_config

from pipeline.analysis.precursors import precursors
from pipeline.cli.main import main
from pipeline.config.load import CONFIGS, load_config, merged, read_yaml
from pipeline.config.pretrained import SHIPPED
from pipeline.errors import InputError
from pipeline.features import EOF
from pipeline.features.columns import annual_cycle
from pipeline.forecast.build import build_learner
from pipeline.learners.pretrained import BASES, PretrainedModel, stored_basis
from pipeline.learners.pretrained.basis import seasonal
from pipeline.learners.pretrained.evolve import Errors, evolve
from pipeline.learners.pretrained.extras import add_extras, field_slopes
from pipeline.learners.pretrained.network import gradients
from pipeline.preprocess.folds import LEADS, ahead, seasons
from pipeline.pretrain.error_shape import error_shape, fit_shape
from pipeline.pretrain.format2 import migrated_file
from pipeline.pretrain.pretraining import models_to_pretrain
from pipeline.pretrain.runs import Run, archive_runs, own_runs, split
from pipeline.pretrain.weights import Weights
from pipeline.sources import archive

RANDOM = np.random.default_rng(0)
TINY = {
    "regions": {"nino34_relative": None},
    "predictors": {"sst_pcs": {"modes": 4}, "sst_eeof": {"modes": 3}, "slow": {"features": 2, "embedding": 3}},
    "models": dict.fromkeys(["lim", "slow_poly"])
    | {"gp": {"options": {"population": 10, "generations": 3}}, "net": {"options": {"hidden": 2, "members": 2}}},
}


def test_the_shipped_weights_are_small_and_serve_the_default_config():
    config = load_config({})
    weights = Weights(config)
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) < 5_000_000
    assert all(weights.get(kind, name) for name in ("gp", "net", "ridge") for kind in ("model", "analysis"))
    assert all(weights.get("tails", region) for region in config.regions)
    assert weights.get("predictor", "sst_eeof").sizes["mode"] == 30
    assert Weights(load_config({"predictors": {"sst_pcs": {"modes": 9}}})).get("model", "net") is None


def test_on_the_sample_gp_and_the_network_beat_persistence(scratch, capsys):
    values = merged(read_yaml(CONFIGS / "sample.yaml"), SMALL) | {"hindcast": {"start": "2006-01"}}
    fewer = {"models": dict.fromkeys(["lim", "eeof_net", "bagged_net", "slow_poly", "ridge"]), "data": {"wind": None}}
    config = load_config(merged(values, fewer))
    run_steps(config, "clean", field="sst")
    run_steps(config, *STEPS, "skill")
    assert read_plan().pretrained == ["gp", "net"]
    skill = result(scratch, "skill").sel(region="nino34", lead=6)
    for name in ("gp", "net"):
        assert skill.rmse.sel(model=name) < 0.8 * skill.rmse.sel(model="persistence")
        assert skill.correlation.sel(model=name) > skill.correlation.sel(model="persistence") + 0.2

    # `ninocast skill` against an ONI that is the run's own index gives the scores of skill.nc.
    index = result(scratch, "indices")["index"].sel(region="nino34").rolling(time=3, center=True).mean().dropna("time")
    seasons = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]
    rows = [f" {seasons[day.month - 1]} {day.year} 27.0 {value}" for day, value in index.to_series().items()]
    Path("oni.txt").write_text("\n".join([" SEAS YR TOTAL ANOM", *rows]))
    assert main(["skill", "--oni", "oni.txt"]) == 0
    (row,) = [line.split(" | ") for line in capsys.readouterr().out.splitlines() if line.startswith("| net")]
    assert row[2] == f"{skill.correlation.sel(model='net'):.2f} / {skill.rmse.sel(model='net'):.2f}"
    assert main(["skill", "--starts", "1950-01", "1960-01"]) == main(["skill", "--oni", "results/summary.txt"]) == 2


def test_own_runs_give_seeded_weights_that_a_run_can_use(tmp_path):
    values = merged(SMALL, TINY) | {"simulations": {"path": str(tmp_path / "run*.nc")}}
    for seed in (1, 2, 3):
        ocean(1950, 1999, seed)["sst"].to_netcdf(tmp_path / f"run{seed}.nc")
    done = snakemake(configure(tmp_path, values), "pretrain")
    fitting = {"try_model", "pretrain_model", "pretrain_formula"}
    assert rules_run(done.stdout) == {"simulated_pairs", *fitting, "score_models", "pretrain"}
    assert "Evolving gp, 0 of 18 done" in done.stdout
    card = (tmp_path / "weights/README.md").read_text()
    assert "**Held out:** 1 run, which give 38 years of pairs, of run2." in card
    scores = {
        cells[1].strip(): float(cells[-2])
        for line in card.splitlines()
        if len(cells := line.split("|")) > 8 and "." in cells[-2]
    }
    assert max(scores[name] for name in ("`gp`", "`net`", "`ridge`")) < 0.8 * scores["Persistence"]

    with chdir(tmp_path):
        # On one core, the weights are the same as on several.
        again = load_config(merged(values, {"simulations": {"output": "again {2}"}}))
        run_steps(again, "simulated_pairs")
        for name in ("gp", "net", "ridge"):
            run_steps(again, "try_model", "pretrain_model", model=name)
        run_steps(again, "score_models", "pretrain")
        assert Path("again {2}/manifest.json").read_text() == Path("weights/manifest.json").read_text()
        stage({"sst": ocean()["sst"]}, weights="weights", **TINY)
        assert read_plan().pretrained == ["gp", "net", "ridge"]
        assert result(tmp_path, "hindcast").forecast.notnull().all()
        Path("weights/model-net.nc").write_bytes(b"damaged")
        with pytest.raises(InputError, match=r"model-net\.nc is missing, or is not the file"):
            Weights(small_config(weights="weights", **TINY)).get("model", "net")
        with pytest.raises(InputError, match=r"weights: nowhere.*snakemake pretrain"):
            Weights(small_config(weights="nowhere")).get("model", "net")


def test_the_archive_is_fetched_and_its_runs_are_rebuilt(scratch, monkeypatch):
    field = ocean(1950, 1959)["sst"].sst
    values = (field - field.mean("time")).values.reshape(len(field), -1)
    solver = EOF(3).fit(values)
    lon = {"lat": field.lat, "lon": (field.lon + 180) % 360 - 180}
    undated = ("time", [398.0] * 3, {"units": "months since 1850-1-1"})
    patterns = xr.Dataset(
        {"tos": (("time", "lat", "lon"), solver.components_.reshape(3, *field.shape[1:]))}, lon | {"time": undated}
    )
    run = xr.Dataset(
        {"tos": (("time", "height"), solver.transform(values))}, {"time": field.time.values + np.timedelta64(14, "D")}
    )
    files = {"eofs.nc": patterns.sortby("lon"), "pcs.nc": run.assign_attrs(source_id="Model", institution_id="Centre")}
    for name, dataset in files.items():
        dataset.to_netcdf(name)
    Path("table").write_text(
        "".join(f"{hashlib.sha256(Path(name).read_bytes()).hexdigest()}  {name}\n" for name in files)
    )
    monkeypatch.setattr(archive, "_TABLE", Path("table"))
    with Providers({"sst": ocean(2000, 2000)["sst"]}) as server:
        server.overrides = {f"/archive/{name}": Path(name).read_bytes() for name in files}
        config = small_config(download={"archive_url": f"{server.url}/archive"})
        run_steps(config, "download_simulations")
    (run,) = archive_runs(
        [Path(line) for line in Path("work/sources/simulations.txt").read_text().splitlines()], config
    )
    rebuilt = run.load()
    assert (run.model, run.centre) == ("Model", "Centre")
    assert rebuilt.time.equals(field.time.astype("datetime64[s]").assign_coords(time=rebuilt.time))
    np.testing.assert_allclose(
        rebuilt.sst.values.reshape(len(field), -1), solver.transform(values) @ solver.components_, atol=1e-6
    )


def test_the_published_archive_gives_the_runs_of_the_card(shared):
    files = archive.fetch_archive(small_config().download, shared / "simulations/as-published")
    training, held_out = split(archive_runs(files, small_config()))
    assert not {run.centre for run in training} & {run.centre for run in held_out}
    assert ", ".join(sorted({run.model for run in held_out})) in (SHIPPED / "README.md").read_text("utf-8")
    joined, run = xr.load_dataset(shared / "simulations/cmip6-sst-pcs.nc").isel(run=0), held_out[0].load()
    np.testing.assert_allclose(
        run.sst[-1], (joined.pc[-1] * joined.eof).sum("mode", skipna=False).sel(lat=run.lat), atol=0.01
    )


def test_the_files_of_a_cmip5_run_are_joined(tmp_path):
    attrs = {"model_id": "M", "institute_id": "I", "experiment_id": "historical"}
    attrs |= {"initialization_method": 1, "physics_version": 1}
    for member in (1, 2):
        for year in (1950, 1970):
            part = ocean(year, year + 19)["sst"].assign_attrs(attrs, realization=member)
            part.to_netcdf(tmp_path / f"r{member}-{year}.nc")
    runs = own_runs(sorted(tmp_path.glob("r*.nc")), load_config({}), tmp_path)
    assert [(run.model, run.centre, run.load().sizes["time"]) for run in runs] == [("M", "I", 480)] * 2


def test_a_single_run_is_held_out_in_time():
    (early,), (late,) = split([Run("Model", "Centre", lambda: ocean(1950, 1979)["sst"])])
    assert (early.load().sizes["time"], late.load().sizes["time"]) == (240, 120)


@pytest.mark.parametrize(
    "change",
    [
        {"models": {"lim": {"pretrained": True}}},
        {"models": {"net": {"prune": True}}},
        {"predictors": {"sst_eeof": {"fields": ["slp"]}}},
    ],
    ids=json.dumps,
)
def test_what_cannot_be_pretrained_is_named(change):
    with pytest.raises(InputError, match="cannot be pretrained"):
        models_to_pretrain(load_config(change))


def test_the_gradient_of_the_network_is_that_of_its_error():
    inputs, targets, cycle = RANDOM.normal(size=(20, 3)), RANDOM.normal(size=(20, 4)), annual_cycle(np.arange(20))
    weights, ones = [RANDOM.normal(size=(12, 2)), RANDOM.normal(size=(9, 4))], np.ones((20, 1))
    direction = [RANDOM.normal(size=each.shape) for each in weights]

    def error(step):
        lower, upper = (each + step * change for each, change in zip(weights, direction, strict=True))
        hidden = seasonal(np.hstack([inputs, ones]), cycle) @ lower
        hidden[:, 0] = np.tanh(hidden[:, 0])
        return ((seasonal(np.hstack([hidden, ones]), cycle) @ upper - targets) ** 2).mean() / 2

    slope = sum(
        (each * change).sum()
        for each, change in zip(gradients(weights, inputs, cycle, targets, 1), direction, strict=True)
    )
    assert slope == pytest.approx((error(1e-6) - error(-1e-6)) / 2e-6, rel=1e-5)


def test_evolution_finds_a_known_seasonal_formula():
    inputs, months = RANDOM.normal(size=(2400, 8)).astype(np.float32), np.arange(2400)
    target = inputs[:, 5] * annual_cycle(months)[:, 0] + np.abs(inputs[:, 2]) - inputs[:, 0] * inputs[:, 7]
    errors = Errors(inputs, months, target[:, None].astype(np.float32))
    best = evolve(errors, 0, [], 100, 30, [0])[0]
    assert errors.explained(best, 0) > 0.999 * (target**2).sum()
    assert {"x5", "mul x0 x7"} <= set(best)


def test_adapting_is_least_squares_on_simulated_and_weighted_observed_pairs():
    inputs, targets, weight = RANDOM.normal(size=(90, 4)), RANDOM.normal(size=(90, 2)), RANDOM.uniform(size=30)
    months, cycle = np.arange(90), annual_cycle(np.arange(90))
    basis = BASES["ridge"](0, 0).fit(inputs[:60], months[:60], targets[:60, None], targets[:60, :, None], seed=0)
    X = np.hstack([inputs, cycle])
    model = clone(PretrainedModel(basis, np.ones(1), observed_weight=7)).fit(X[60:], targets[60:], weight)
    design, root = seasonal(inputs, cycle), np.sqrt(np.concatenate([np.ones(60), 7 * weight]))[:, None]
    np.testing.assert_allclose(model.predict(X), design @ np.linalg.lstsq(design * root, targets * root)[0], atol=1e-5)
    np.testing.assert_array_equal(model.at(2).predict(X), model.predict(X)[:, 1])


@pytest.mark.parametrize("name", ["gp", "net", "ridge"])
@pytest.mark.parametrize("differing", [[0], [0, 1]], ids=["sst", "sst and wind"])
def test_regions_that_are_fitted_together_get_what_each_would_alone(name, differing):
    config, random = load_config({}), np.random.default_rng(0)
    stored = Weights(config).get("model", name)
    basis = stored_basis(config.models[name], stored)
    shared = np.hstack([random.normal(size=(150, 3 + stored.sizes["input"])), annual_cycle(np.arange(150))])
    inputs = [shared.copy() for _ in range(3)]
    for each in inputs:
        each[:, differing] = random.normal(size=(150, len(differing)))
    targets = [each[:, :3].sum(axis=1, keepdims=True) + random.normal(size=(150, 18)) for each in inputs]
    weight, estimated = random.uniform(size=150), np.zeros(shared.shape, bool)
    estimated[:40, 2] = True
    extra = {0: "sst", 1: "wind", 2: "heat"}
    models = [PretrainedModel(basis, random.normal(size=stored.sizes["mode"]) / 50, extra) for _ in inputs]
    PretrainedModel.fit_together(models, inputs, targets, weight, estimated)
    for model, X, y in zip(models, inputs, targets, strict=True):
        assert abs(model.slopes_).max(axis=(0, 1)).min() > 0.01
        np.testing.assert_allclose(model.predict(X), clone(model).fit(X, y, weight, estimated).predict(X), atol=1e-9)


@pytest.mark.parametrize("decay", ["hidden_decay", "output_decay"])
def test_a_networks_decays_act_on_its_pretraining(decay):
    inputs = RANDOM.normal(size=(600, 2)).astype(np.float32)
    targets, options = inputs[:, :1, None], load_config({}).models["net"].pretraining | {"hidden": 2, "members": 1}
    weak, strong = (
        BASES["network"](**options | {decay: value}).fit(inputs, np.arange(600), targets, targets, 0).hidden_weights_
        for value in (1, 1000)
    )
    assert abs(weak - strong).max() > 0.05


@pytest.mark.parametrize(("linear", "follows"), [(0, False), (2, True)])
def test_only_a_network_with_a_linear_path_follows_an_event_beyond_its_training(linear, follows):
    inputs = np.random.default_rng(0).normal(size=(3000, 1)).astype(np.float32)
    basis = BASES["network"](2, linear, 1, 3, 3).fit(inputs, np.arange(3000), inputs[..., None], inputs[..., None], 0)
    forecast = PretrainedModel(basis, np.ones(1)).fit().predict([[-12, 0, 1], [12, 0, 1]])
    assert np.allclose(forecast.ravel(), [-12, 12], rtol=0.15) == follows


def test_options_keep_the_meaning_that_they_were_released_with():
    def served(**options):
        return Weights(load_config({"models": {"net": {"options": options}}})).key("model", "net")

    assert served() == served(hidden_decay=300) == served(bootstrap=True, block=24, hidden_decay=30, output_decay=30)
    assert served()
    assert not any([served(hidden_decay=30), served(hidden_decay=31), served(max_iter=10), served(hidden=4)])
    model = load_config({"models": {"net": {"options": {"hidden_decay": 31}}}}).models["net"]
    learner = build_learner("net", model)
    assert model.pretraining["hidden_decay"] == learner.hidden_decay == 31
    assert (learner.bootstrap, learner.output_decay) == (True, 30)


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_an_option_means_its_number_unless_the_whole_old_set_is_given(size, caplog):
    old = {"hidden_decay": 30, "output_decay": 30, "bootstrap": True, "block": 24}
    for options in map(dict, combinations(old.items(), size)):
        caplog.clear()
        model = load_config({"models": {"net": {"options": options}}}).models["net"]
        is_whole = options == old
        for key, default in {"hidden_decay": 300, "output_decay": 150}.items():
            assert model.pretraining[key] == (default if is_whole else options.get(key, default))
        assert old.items() <= model.arguments.items()
        assert ("repeat an earlier release's defaults" in caplog.text) == is_whole


def test_a_folder_of_weights_from_before_fallback_still_serves(tmp_path):
    copytree(SHIPPED, tmp_path / "old")
    manifest = json.loads((SHIPPED / "manifest.json").read_text())
    settings = manifest["files"]["model-net.nc"]["settings"]
    del settings["pretraining"]
    settings["options"] = {
        "hidden": 2,
        "members": 8,
        "bootstrap": True,
        "block": 24,
        "hidden_decay": 30,
        "output_decay": 30,
    }
    (tmp_path / "old/manifest.json").write_text(json.dumps(manifest))
    for hidden in (2, 6):
        config = load_config({"weights": str(tmp_path / "old"), "models": {"net": {"options": {"hidden": hidden}}}})
        assert bool(Weights(config).key("model", "net")) == (hidden == 2)


def test_a_file_from_before_fallback_says_how_it_was_really_trained(caplog):
    model = load_config({"models": {"net": {"options": {"hidden_decay": 50}}}}).models["net"]
    basis = stored_basis(model, migrated_file(xr.Dataset(), model, Path("model-net.nc")))
    assert (basis.hidden, basis.linear, basis.hidden_decay) == (6, 0, 300)
    assert "model-net.nc is from an earlier release, which pretrained with hidden_decay 300" in caplog.text


@pytest.mark.parametrize("name", ["sst_pcs", "pc_nino3", "heat_west_past", "driving_force"])
@pytest.mark.parametrize("entry", [{"kind": "eof", "modes": 3}, {"kind": "index"}], ids=json.dumps)
def test_a_predictor_of_ones_own_under_a_newer_defaults_name_changes_no_default_model(name, entry, caplog):
    mine = {"learner": "ridge", "predictors": [name]}
    config = load_config({"predictors": {name: entry}, "models": {"mine": mine}})
    assert config.predictors[name].model_dump(exclude_unset=True) == entry
    readers = {key for key, each in config.models.items() if name in each.predictors + each.optional}
    assert readers == {"mine"}
    assert f"now called ninocast_{name}" in caplog.text
    assert all(Weights(config).key("model", model) for model in ("gp", "net", "ridge"))


def test_an_extra_input_adds_its_surprise_and_nothing_where_it_was_estimated():
    forecast, surprise, junk = RANDOM.normal(size=(3, 20_000, 1))
    observed = np.arange(20_000)[:, None] > 5000
    extras = np.where(observed, 2 * forecast + surprise, 9 * junk)
    slopes, mixing = add_extras(forecast, forecast + 0.3 * surprise, extras, observed, np.ones(20_000), np.array([3]))
    assert (slopes.item(), mixing.item()) == pytest.approx((0.3, 1 - 2 * 0.3), abs=0.02)


def test_a_fields_slope_follows_the_season_and_grows_with_its_record():
    random, cycle = np.random.default_rng(1), annual_cycle(np.arange(1200))
    values = random.normal(size=(1200, 8))
    errors = values[:, :1] * (0.5 + 0.5 * cycle[:, :1]) + random.normal(size=(1200, 18)) / 2
    short, long = (field_slopes(errors[:n], values[:n], cycle[:n], np.ones(n)) for n in (120, 1200))
    # Each input has an eighth of the scaled variance, so at lead 9 its 1200 months stand against a penalty of 5 + 9².
    assert long[0, 0, 8] == pytest.approx(0.5 * 150 / (150 + 86), abs=0.03)
    short, long = short[..., 0], long[..., 0]
    np.testing.assert_allclose(long[:, 0], [0.5, 0.5, 0], atol=0.13)
    assert abs(long[:, 1:]).max() < 0.08
    assert 0 < short[0, 0] < 0.8 * long[0, 0]


def test_ten_years_of_a_field_of_red_noise_cost_little():
    """Sea level changes as slowly as these modes do, and the errors of neighbouring starts overlap."""
    random, cycle = np.random.default_rng(0), annual_cycle(np.arange(720))
    costs = []
    for _ in range(200):
        values = lfilter([1], [1, -0.95], random.normal(size=(820, 8)), axis=0)[100:]
        index = lfilter([1], [1, -0.9], random.normal(size=720 + 19))
        errors = (ahead(index) - np.outer(index, seasons(0.9 ** np.arange(20))))[:720]
        slopes = field_slopes(errors[:120], values[:120], cycle[:120], np.ones(120))
        left = errors - seasonal(values, cycle) @ slopes.reshape(-1, len(LEADS))
        costs.append(np.sqrt((left[120:] ** 2).mean(axis=0) / (errors[120:] ** 2).mean(axis=0)) - 1)
    assert np.mean(costs) < 0.004
    assert np.max(costs) < 0.15


def test_a_field_gets_no_slope_for_what_only_neighbouring_starts_share():
    """Each mode is a bump at the edge of two blocks, as are the errors, so only near starts could foretell it."""
    months = np.arange(240)
    bumps = np.clip(1 - abs(months[:, None] - [47.5, 95.5, 143.5, 191.5]) / 9, 0, None)
    errors = np.tile(bumps.sum(axis=1, keepdims=True), len(LEADS))
    assert abs(field_slopes(errors, bumps, annual_cycle(months), np.ones(240))).max() < 0.01


def test_the_shape_learns_a_spread_that_follows_the_state_and_a_skew():
    forecast, months = np.tile(RANDOM.uniform(-1, 1, (20_000, 1)), len(LEADS)), np.arange(20_000)
    errors = np.exp(0.3 * forecast) * (RANDOM.gamma(16, size=(20_000, 1)) - 16) / 4
    spread, skewness = error_shape(
        fit_shape(forecast, errors, months), np.array([[-0.5], [0.5]]) + 0 * LEADS, np.zeros(2, int)
    )
    np.testing.assert_allclose(spread[1] / spread[0], np.exp(0.3), rtol=0.05)
    np.testing.assert_allclose(skewness, 0.5, atol=0.15)


def test_a_precursor_is_found_at_its_lag_and_an_echo_of_nino34_is_not():
    cause, noise, other = RANDOM.normal(size=(3, 5000))
    nino34 = np.roll(cause, 12) + noise
    found = precursors({"cause": cause, "echo": nino34 + other}, nino34, ahead(nino34)).precursor.sel(lead=6)
    assert found.sel(area="cause").idxmax("lag") == 6
    assert abs(found.sel(area="echo")).max() < 0.06
