"""Synthetic field files, in the layouts that providers use."""

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.io.field import read_field

LAT = np.arange(-40.0, 41, 10)
LON = np.arange(0.0, 360, 20)


def truth(months=6, start="2000-01", freq="MS", lat=LAT, lon=LON, name="sst", mean=25.0, units="degC"):
    """A field in which every step, row and column differs, already in the clean form."""
    time = pd.date_range(start, periods=months, freq=freq)
    values = mean + 0.01 * np.arange(months)[:, None, None] + 0.05 * lat[:, None] + np.sin(np.radians(lon))
    attrs = {"units": units} if units else {}
    return xr.DataArray(values, {"time": time, "lat": lat, "lon": lon}, ("time", "lat", "lon"), name, attrs)


def save(data, path, **options):
    data.to_netcdf(path, **options)
    return path


def read(path, *args, **options):
    return read_field(path, *args, **options).compute(scheduler="synchronous")


def months_of(field):
    return [str(month) for month in field["time"].values.astype("datetime64[M]")]


def assert_same(array, expected, atol=1e-4):
    assert array.dims == ("time", "lat", "lon")
    assert array.dtype == np.float32
    assert months_of(array) == months_of(expected)
    np.testing.assert_allclose(array["lat"], expected["lat"], atol=1e-4)
    np.testing.assert_allclose(array["lon"], expected["lon"], atol=1e-4)
    np.testing.assert_allclose(array.values, expected.values, atol=atol)
