"""`ninocast.run`, and the tutorial's code."""

import json
import re
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from field_files import assert_same, read
from providers import no_network
from runs import configure, result, run_steps, times
from synthetic import LEAN, ocean

import ninocast
from pipeline.config import layout
from pipeline.config.load import WORKFLOW
from pipeline.io.field import read_field
from pipeline.io.netcdf import read_netcdf

pytestmark = pytest.mark.xdist_group("python")

FIELDS = ocean(1991, 1992)


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """Run the tutorial's code twice, in a folder whose config keeps it quick and names a field to download."""
    home, names = tmp_path_factory.mktemp("tutorial"), {}
    configure(home / "enso", LEAN | {"data": {"heat": {"source": "godas"}}, "download": no_network()})
    code = "\n".join(re.findall(r"(?s)```python\n(.*?)```", (WORKFLOW / "docs/tutorial.md").read_text("utf-8")))
    with chdir(home):
        exec(code, names)
        before = times(home, "enso/results/**/*")
        (home / "enso/results/official.nc").write_text("left by a run with another config")
        exec(code, {})
        (home / "enso/results/official.nc").unlink()
    return SimpleNamespace(home=home / "enso", before=before, **{key: names[key] for key in ("results", "rmse")})


def test_the_tree_holds_every_result_file(tutorial):
    assert set(tutorial.results.children) == {path.stem for path in tutorial.home.glob("results/*.nc")}
    xr.testing.assert_identical(tutorial.results["hindcast"].to_dataset(), result(tutorial.home, "hindcast"))
    assert tutorial.results.attrs["summary"] == (tutorial.home / "results/summary.txt").read_text("utf-8")
    assert Path(tutorial.results.attrs["report"]).is_file()
    assert (tutorial.rmse.sel(model="outlook") < 1).all()


def test_a_field_that_the_call_does_not_name_is_left_out(tutorial):
    assert json.loads(tutorial.results["forecast"].attrs["config"])["data"]["heat"] is None


def test_the_same_array_again_repeats_nothing(tutorial):
    assert times(tutorial.home, "results/**/*") == tutorial.before


@pytest.fixture
def asked(scratch, monkeypatch):
    """Return the config that a call would run."""
    monkeypatch.setattr("ninocast._run._results", lambda *_: configs[-1])
    monkeypatch.setattr("ninocast._run.update", lambda directory, lock, config, *_: configs.append(config))
    configs = []
    return ninocast.run


def test_arrays_reach_the_reader_whatever_their_names_attributes_and_packing(asked):
    sst = FIELDS["sst"].sst.rename(None).assign_attrs(comment=None, checked=True)
    sst.encoding = {"dtype": "int8", "scale_factor": 0.01}
    wind = [FIELDS["wind"][name].drop_attrs().rename(None) for name in "uv"]
    data = asked(sst=sst, wind=wind, slp={"path": FIELDS["slp"], "latency": 1}, heat={"source": "pmel"}).data
    for field in ("sst", "wind", "slp"):
        for name, array in read_field(getattr(data, field).patterns, field).items():
            np.testing.assert_allclose(array, FIELDS[field][name], rtol=1e-6)
    assert (data.slp.latency, data.heat.source) == (1, "pmel")
    assert sst.attrs["checked"] is True


class Quantity(np.lib.mixins.NDArrayOperatorsMixin):
    """As much of pint's quantity as xarray needs to wrap it."""

    class Unit(str):
        def __format__(self, spec):
            return str(self)

    def __init__(self, magnitude, units):
        self.magnitude, self.units = magnitude, self.Unit(units)
        self.shape, self.ndim, self.dtype = magnitude.shape, magnitude.ndim, magnitude.dtype

    __array_function__ = __array_ufunc__ = None


SST, U, V = FIELDS["sst"].sst, FIELDS["wind"].u, FIELDS["wind"].v
MONTHS = pd.DatetimeIndex(SST.time.values)
ODD_ARRAYS = {
    "periods": SST.assign_coords(time=MONTHS.to_period("M")),
    "UTC": SST.assign_coords(time=MONTHS.tz_localize("UTC")),
    "another time zone": SST.assign_coords(time=MONTHS.tz_localize("Australia/Sydney")),
    "dates": SST.assign_coords(time=MONTHS.date),
    "units of time": SST.assign_coords(time=SST.time.assign_attrs(units="days since 1800-1-1", calendar="standard")),
    "objects": SST.assign_coords(crs=object(), made=("time", [{}] * 24), season=("time", pd.Categorical(["a"] * 24))),
    "attributes": SST.assign_attrs({"a/b": 1, 2: "c", "ragged": [[1], [1, 2]], "grid": np.eye(2), "CLASS": "x"}),
    "a slash": SST.rename("sst / °C"),
    "a quantity": SST.copy(data=Quantity(1.8 * SST.values + 32, "°F")).drop_attrs(),
}


@pytest.mark.parametrize("name", ODD_ARRAYS)
def test_arrays_that_netcdf_cannot_hold_as_they_are(asked, name):
    assert_same(read(asked(sst=ODD_ARRAYS[name]).data.sst.patterns, "sst").sst, SST)


@pytest.mark.parametrize(
    "wind",
    [
        [U.rename("u850").drop_attrs(), V.rename("v850").drop_attrs()],
        [V.rename("v850").drop_attrs(), U.rename("u850").drop_attrs()],
        [U.rename("east"), V.rename("north")],
        [U, V.rename("u").assign_attrs(long_name="zonal wind")],
        [V, U],
    ],
)
def test_u_and_v_are_known_by_their_order_unless_their_names_tell(asked, wind):
    source = asked(sst=SST, wind=wind).data.wind
    field = read(source.patterns, "wind", variable=source.variable)
    assert_same(field.u, U)
    assert_same(field.v, V)


def test_messages_name_the_argument_and_a_series_is_an_index(asked):
    index = pd.Series(np.random.default_rng(0).normal(size=24), MONTHS.to_period("M"))
    zeros = U.where(U.time < U.time[-1], 0)
    config = asked(sst=SST.drop_isel(time=3), wind=[zeros, V], slp=index)
    run_steps(config, "clean", field="slp")
    np.testing.assert_allclose(read_netcdf(layout.clean("slp")).slp[:, 0, 0], index, atol=1e-6)
    run_steps(config, "clean", field="wind")
    attrs = read_netcdf(layout.clean("wind")).attrs
    assert "the array `wind[0]`: 1992-12 looks broken" in attrs["notices"]
    assert ".nc" not in attrs["notices"] + attrs["files"]
    with pytest.raises(ninocast.InputError, match=r"^1991-04 is missing from the array `sst`\."):
        run_steps(config, "clean", field="sst")


def test_keys_override_the_file_and_may_be_pythons_own_values(asked, scratch):
    configure(scratch / "enso", {"seed": 3, "hindcast": {"min_years": 12}, "data": {"wind": None}})
    config = asked(directory="enso", seed=np.int64(4), hindcast={"start": pd.Timestamp("2002-03-01")})
    assert (config.seed, config.hindcast.start, config.hindcast.min_years) == (4, "2002-03", 12)
    assert list(config.sources) == ["sst", "slp", "heat"]


def test_a_relative_path_starts_where_python_is(asked, scratch):
    for folder in (scratch, configure(scratch / "enso", {})):
        (folder / "sst.nc").touch()
    assert asked(sst=Path("sst.nc"), directory="enso").data.sst.patterns == [str(scratch / "sst.nc")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hindcats": {}}, "did you mean 'hindcast'"),
        ({"heat": FIELDS["heat"]}, "SST is required"),
        ({"sst": "absent*.nc"}, "data.sst.path: no NetCDF"),
        ({"sst": np.zeros(3)}, "type ndarray"),
        ({"sst": xr.DataArray([{}])}, "cannot be written"),
        ({"sst": "a.nc", "sample": True}, "one or the other"),
        ({"data": "sst.nc"}, "data"),
        ({"cores": 0}, "no number of cores"),
    ],
)
def test_bad_arguments(asked, arguments, message):
    with pytest.raises(ninocast.InputError, match=message):
        asked(**arguments)


def test_a_job_that_meets_bad_data_raises_its_message(scratch):
    (scratch / "sst.nc").write_text("<html>Not found</html>")
    with pytest.raises(ninocast.InputError, match=r"sst\.nc is .*page") as error:
        ninocast.run(sst="sst.nc", cores=1)
    assert "Traceback" not in str(error.value)
