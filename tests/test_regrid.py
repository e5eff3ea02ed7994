import numpy as np
import pytest
from field_files import truth
from hypothesis import given
from hypothesis import strategies as st

from pipeline.preprocess.regrid import coarsen


def globe(step, seed=0):
    field = truth(2, lat=np.arange(-90 + step / 2, 90, step), lon=np.arange(step / 2, 360, step))
    return field.copy(data=np.random.default_rng(seed).normal(size=field.shape))


def global_mean(field, step):
    north, south = (np.sin(np.radians((field.lat + side * step / 2).clip(-90, 90))) for side in (1, -1))
    return field.weighted(north - south).mean(["lat", "lon"])


@given(st.sampled_from([2.0, 2.5, 3.0]), st.sampled_from([4, 12, 20]), st.integers(0, 99))
def test_the_global_mean_is_conserved(fine, coarse, seed):
    field = globe(fine, seed)
    np.testing.assert_allclose(
        global_mean(coarsen(field, coarse, coarse), coarse), global_mean(field, fine), atol=1e-12
    )


def test_cells_count_by_their_overlap_across_greenwich_too():
    field = truth(1, lat=np.array([0.0]), lon=np.arange(0.0, 360, 2))
    field[:] = np.where(field.lon == 358, 8.0, 0)
    coarse = coarsen(field, 4, 4)
    assert coarse.sel(lon=[352, 356, 0, 4]).values.ravel().tolist() == [0, 2, 2, 0]


def test_land_is_left_out_and_stays_land():
    field = (globe(1) * 0 + 3).where(globe(1).lon > 11)
    coarse = coarsen(field, 4, 4)
    assert coarse.sel(lon=[4, 8]).isnull().all()
    np.testing.assert_allclose(coarse.drop_sel(lon=[4, 8]), 3)


def test_a_regional_grid_is_not_extended_across_its_gap():
    field = truth(lat=np.arange(-3.5, 4), lon=np.r_[0.5:6, 354.5:360])
    coarse = coarsen(field, 2, 2)
    assert coarse.lat.values.tolist() == [-2, 0, 2]
    assert coarse.lon.values.tolist() == [0, 2, 4, 356, 358]


@pytest.mark.parametrize(("steps", "shape"), [((5, 5), (9, 18)), ((10, 20), (9, 18)), ((5, 40), (9, 9))])
def test_an_axis_is_never_refined(steps, shape):
    assert coarsen(truth(), *steps).shape[1:] == shape


def test_a_month_depends_on_no_other_and_not_on_chunks():
    field = globe(2).astype("f4")
    field[0, :40] = np.nan
    coarse = coarsen(field, 5, 5)
    assert coarse.dtype == np.float32
    np.testing.assert_array_equal(coarsen(field[1], 5, 5), coarse[1])
    np.testing.assert_array_equal(coarsen(field.chunk(time=1, lat=7), 5, 5), coarse)
