import subprocess
import sys

import numpy as np
import pytest
from field_files import truth

from pipeline.config.base import NINO_BOXES, TROPICS, Box
from pipeline.errors import InputError
from pipeline.preprocess.boxes import box_mean, box_means, check_covered, cut


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("preprocess.boxes", "pipeline.io.field netCDF4 scipy.sparse dask"), ("steps.clean", "eccodes zarr dask")],
)
def test_short_jobs_do_not_import_what_they_may_not_need(module, heavy):
    code = f"import sys, pipeline.{module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not set(loaded) & set(heavy.split())


def test_edges_are_included_despite_single_precision():
    field = truth(lat=np.array([-5.00001, 0, 5.00001, 5.01]), lon=np.array([189.9, 189.99998, 240.00002, 240.1]))
    assert cut(field, NINO_BOXES["nino34"]).shape == (6, 3, 2)


@pytest.mark.parametrize(("west", "east", "lon"), [(160, -160, [160, 180, 200]), (340, 20, [0, 20, 340])])
def test_the_mean_is_weighted_by_cosine_and_skips_land(west, east, lon):
    field = truth().where(truth() < 26.5)
    inside = field.sel(lat=slice(0, 40), lon=lon)
    expected = inside.weighted(np.cos(np.radians(inside.lat))).mean(["lat", "lon"])
    box = Box(south=0, north=40, west=west, east=east)
    np.testing.assert_allclose(box_mean(field, box), expected)
    np.testing.assert_array_equal(box_mean(field.chunk(time=2, lon=5), box), box_mean(field, box))


def test_a_box_outside_the_grid_or_on_land_is_refused():
    with pytest.raises(InputError, match="outside the grid"):
        box_mean(truth(), Box(south=50, north=60))
    with pytest.raises(InputError, match="only land"):
        box_mean(truth().where(truth().lat > 20), TROPICS)


def test_among_several_boxes_one_outside_the_grid_or_on_land_is_only_missing():
    field = truth().where(truth().lat > 0)
    boxes = {"outside": Box(south=50, north=60), "sea": TROPICS, "land": Box(south=-20, north=0)}
    means = box_means(field, boxes)
    assert means.dims == ("region", "time")
    np.testing.assert_array_equal(means.sel(region="sea"), box_mean(field, TROPICS))
    assert means.sel(region=["outside", "land"]).isnull().all()


def test_a_box_covered_in_part_is_reported_and_under_half_refused(caplog):
    field = truth(lat=np.arange(-20.0, 21, 2), lon=np.arange(180.0, 231, 2))
    check_covered(field, TROPICS)
    check_covered(field, Box(south=-5, north=5, west=181, east=229))
    assert not caplog.text
    check_covered(field, NINO_BOXES["nino34"])
    assert "only part of the box" in caplog.text
    with pytest.raises(InputError, match="only part of the box"):
        check_covered(field, NINO_BOXES["nino3"])
