import numpy as np
import pytest
import xarray as xr
from field_files import months_of, save, stretched, truth
from runs import run_steps

from pipeline.config import layout
from pipeline.config.base import NINO_BOXES, TROPICS, Box
from pipeline.config.load import load_config
from pipeline.errors import InputError
from pipeline.io.field import loader, stores
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.preprocess import clean
from pipeline.preprocess.boxes import box_mean, cut
from pipeline.preprocess.clean import clean_field
from pipeline.preprocess.regrid import coarsen

DOMAIN = Box(south=-8, north=8, west=150, east=250)
BOXES = NINO_BOXES | {"tropics": TROPICS}
OPTIONS = {"domain": DOMAIN, "step": 4, "boxes": BOXES}


@pytest.fixture
def sst(monkeypatch):
    monkeypatch.setattr(loader, "_BLOCK_MONTHS", 5)
    field = truth(14, lat=np.arange(-29.0, 30, 2), lon=np.arange(101.0, 300, 2))
    noise = np.random.default_rng(0).normal(size=field.shape)
    return (field + noise).where(np.broadcast_to(noise[0] < 2, noise.shape)).astype("f4")


def test_the_field_is_cut_and_coarsened_and_boxes_use_the_whole_native_grid(tmp_path, sst):
    result = clean_field(save(sst, tmp_path / "a.nc"), "sst", **OPTIONS)
    np.testing.assert_array_equal(result["sst"], coarsen(cut(sst, DOMAIN), 4, 4))
    for name, box in BOXES.items():
        np.testing.assert_array_equal(result["box_mean"].sel(region=name), box_mean(sst, box))
    write_netcdf(result, tmp_path / "clean.nc", "clean")
    xr.testing.assert_equal(read_netcdf(tmp_path / "clean.nc"), result)


def test_box_means_use_the_areas_of_a_curvilinear_grid(tmp_path, caplog):
    data, expected = stretched("areacello")
    boxes = {"nino34": NINO_BOXES["nino34"], "between cells": Box(south=0, north=1, west=200.2, east=200.8)}
    result = clean_field(save(data, tmp_path / "a.nc"), "sst", domain=DOMAIN, step=4, boxes=boxes)
    np.testing.assert_allclose(result["box_mean"][0], expected, atol=1e-4)
    assert result["box_mean"].notnull().all()
    assert "of the box" not in caplog.text


def test_gaps_that_move_in_a_box_are_reported(tmp_path, sst, caplog):
    gappy = sst.where((sst.time.dt.month != 3) | (sst.lon < 215))
    clean_field(save(gappy, tmp_path / "a.nc"), "sst", domain=DOMAIN, step=4, boxes={"nino34": BOXES["nino34"]})
    assert "is missing, in 2000-03: " in caplog.text


def test_the_config_can_shift_months_and_select_a_level(tmp_path, sst, monkeypatch):
    monkeypatch.chdir(tmp_path)
    levels = xr.concat([sst + 1, sst], "depth").assign_coords(depth=[0, 50])
    source = {"path": str(save(levels, tmp_path / "a.nc")), "shift_months": -1, "select": {"depth": 50}}
    run_steps(load_config({"data": {"sst": source}}), "clean", field="sst")
    result = read_netcdf(layout.clean("sst"))
    assert months_of(result)[0] == "1999-12"
    np.testing.assert_array_equal(result["box_mean"].sel(region="nino34"), box_mean(sst, BOXES["nino34"]))


def test_a_record_that_may_skip_months_has_nan_in_them(tmp_path, sst):
    paths = [save(sst[:4], tmp_path / "a.nc"), save(sst[6:], tmp_path / "b.nc")]
    result = clean_field(paths, "sst", **OPTIONS, gaps=True)
    whole = clean_field(save(sst, tmp_path / "c.nc"), "sst", **OPTIONS)
    xr.testing.assert_equal(result, whole.where(~whole.time.isin(whole.time[4:6])))


def test_each_block_is_read_once(tmp_path, sst, monkeypatch):
    slabs, read = [], stores.StoredReader.__call__
    monkeypatch.setattr(stores.StoredReader, "__call__", lambda *args: slabs.append(args[1]) or read(*args))
    clean_field(save(sst, tmp_path / "a.nc"), "sst", **OPTIONS)
    assert sorted(slab.start for slab in slabs if slab.stop - slab.start > 1) == [0, 5, 10]


def test_a_month_is_bit_identical_whatever_follows_it(tmp_path, sst):
    path = save(sst, tmp_path / "a.nc")
    full = clean_field(path, "sst", **OPTIONS, threads=2).isel(time=slice(6))
    xr.testing.assert_equal(clean_field(path, "sst", **OPTIONS, until="2000-06"), full)
    xr.testing.assert_equal(clean_field(save(sst[:6], tmp_path / "b.nc"), "sst", **OPTIONS), full)


def test_a_cluster_gives_equal_results_and_errors(tmp_path, sst):
    distributed = pytest.importorskip("distributed")
    path = save(sst, tmp_path / "a.nc")
    gappy = save(sst.where(sst.time.dt.month != 7), tmp_path / "b.nc")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        result = clean_field(path, "sst", **OPTIONS, scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
        with pytest.raises(InputError, match="2000-07 is missing"):
            clean_field(gappy, "sst", **OPTIONS, scheduler=cluster.scheduler_address)
    xr.testing.assert_identical(result, clean_field(path, "sst", **OPTIONS))


def test_a_mistyped_scheduler_is_reported(tmp_path, sst):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="Dask scheduler at tpc://"):
        clean_field(save(sst, tmp_path / "a.nc"), "sst", **OPTIONS, scheduler="tpc://")


def test_land_boxes_and_too_large_a_result_are_refused(tmp_path, sst, monkeypatch):
    path = save(sst.where(sst.lon < 265), tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"a\.nc: the box -10 to 0°N, 270 to 280°E holds only land"):
        clean_field(path, "sst", **OPTIONS)
    monkeypatch.setattr(clean, "MAX_CLEAN_VALUES", 100)
    with pytest.raises(InputError, match=r"a\.nc would give .* the limit is 100"):
        clean_field(path, "sst", **OPTIONS)
