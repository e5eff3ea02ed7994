"""What each release promised: its names, and a working directory that it left. A release is known by its format."""

import importlib
import inspect
import json
import re
import tarfile

import numpy as np
import pytest
from providers import Providers
from runs import configure, ninocast_run, result
from synthetic import ocean

from pipeline.cli.main import main
from pipeline.config.base import Section
from pipeline.config.load import WORKFLOW, load_config
from pipeline.io.netcdf import FORMAT_VERSION, read_netcdf


@pytest.fixture(params=[1, 2, 3])
def release(request):
    return request.param


@pytest.fixture
def surface(release):
    return json.loads((WORKFLOW / f"tests/format{release}/surface.json").read_text())


def sections(kind=Section):
    return [each for child in kind.__subclasses__() for each in (child, *sections(child))]


def test_its_rules_and_config_keys_remain(surface):
    rules = "".join(file.read_text("utf-8") for file in [WORKFLOW / "Snakefile", *WORKFLOW.glob("rules/*.smk")])
    assert set(surface["rules"]) <= set(re.findall(r"(?m)^rule (\w+)", rules))
    known = {
        name: each
        for each in sections()
        for name in (each.__name__, f"{each.__module__.split('.')[-1]}.{each.__name__}")
    }
    for section, keys in surface["keys"].items():
        assert set(keys) <= set(known[section].model_fields)
    for kind, names in surface["entries"].items():
        assert set(names) <= set(getattr(load_config({}), kind))


def test_its_flags_remain(surface, capsys):
    for command, flags in surface["flags"].items():
        with pytest.raises(SystemExit):
            main([command, "--help"])
        assert set(flags) <= set(re.findall(r"--[a-z-]+", capsys.readouterr().out))


def test_its_python_names_keep_their_arguments(surface):
    for path, arguments in surface["api"].items():
        module, _, name = path.rpartition(".")
        found = getattr(importlib.import_module(module), name)
        now = inspect.signature(found).parameters if arguments else {}
        positional = [key for key, each in now.items() if each.kind not in (each.KEYWORD_ONLY, each.VAR_KEYWORD)]
        assert set(arguments) <= set(now)
        assert positional[: len(arguments)] == arguments[: len(positional)]


def test_its_working_directory_runs_on(release, tmp_path):
    """That of format 3 is stuck: it has downloaded June, and still forecasts from May."""
    with tarfile.open(WORKFLOW / f"tests/format{release}/directory.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    kept = {path: path.read_bytes() for path in tmp_path.glob("[di]*/**/*.nc")}
    issued = [read_netcdf(path) for path in sorted(tmp_path.glob("issued/*.nc"))]
    assert {each.attrs["ninocast_format"] for each in issued} == {release}
    assert len(kept) == len(issued) + 1
    sst = ocean(1991, 2002)["sst"].isel(lon=slice(None, None, 3), lat=slice(None, None, 2))
    with Providers({"sst": sst}, through="2002-06") as server:
        server.fail("sst", 404)
        configure(tmp_path, json.loads((tmp_path / "config.yaml").read_text()) | {"download": server.download})
        assert "outlook from data to 2002-06" in ninocast_run(tmp_path).stdout
    assert {path: path.read_bytes() for path in kept} == kept
    assert result(tmp_path, "forecast").attrs["ninocast_format"] == FORMAT_VERSION
    # The record keeps the forecast as it was first issued, and the new release's joins it in issued/.
    for each in issued:
        record = result(tmp_path, "issued").sel(init=each.init)
        np.testing.assert_array_equal(record.forecast, each.forecast.sel(model="outlook"))
    assert len(list(tmp_path.glob("issued/*.nc"))) == len(issued) + 1


def test_a_model_of_ones_own_named_ridge_takes_nothing_from_the_default():
    own = load_config({"models": {"ridge": {"learner": "ridge", "predictors": ["region"]}}}).models["ridge"]
    assert (own.pretrained, own.optional, own.yearly) == (False, [], False)
    assert load_config({"models": {"ridge": {"weight": 2}}}).models["ridge"].pretrained


def test_removing_a_predictor_with_the_models_that_read_it_then_is_enough():
    models, predictors = dict.fromkeys(["gp", "net", "slow_poly"]), dict.fromkeys(["sst_eeof", "slow", "nino34"])
    assert list(load_config({"models": models, "predictors": predictors}).models) == [
        "persistence",
        "climatology",
        "lim",
        "eeof_net",
        "bagged_net",
    ]
