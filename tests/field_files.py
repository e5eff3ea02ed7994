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


def stretched(form, months=3):
    """SST on a sheared grid whose rows crowd at the equator, with its areas in some form, and its Niño 3.4 mean."""
    edges = np.sinh(np.linspace(-3, 3, 31))
    (south, west), (north, _) = (
        np.meshgrid(y, np.arange(169.0, 260, 2), indexing="ij") for y in (edges[:-1], edges[1:])
    )
    west = west + 0.3 * (np.arange(30) % 2)[:, None]
    lat, lon = (south + north) / 2, west + 1
    area = np.sin(np.radians(north)) - np.sin(np.radians(south))
    sst = 24 + 0.2 * lat**2 * (1 + 0.02 * np.arange(months)[:, None, None]) - 0.03 * (lon - 215)
    sst[:, 12:15, 20:23] = np.nan
    weights = area * (np.abs(lat) <= 5) * (lon >= 190) * (lon <= 240) * ~np.isnan(sst[0])
    corners = np.stack([south, south, north, north], -1), np.stack([west, west + 2, west + 2, west], -1)

    grid = ("j", "i")
    data = xr.Dataset({"tos": (("time", *grid), sst.clip(max=45))}, {"time": truth(months).time})
    data = data.assign(TLAT=(grid, lat), TLONG=(grid, (lon + 180) % 360 - 180))
    if form == "TAREA":
        data = data.assign(UAREA=(grid, np.ones_like(area)))
    if "area" in form.lower():
        data[form] = grid, 4e13 * area
    else:
        order = [0, 2, 1, 3] if form == "unordered corners" else [0, 1, 2, 3]
        data["vertices_latitude"] = (*grid, "corner"), corners[0][..., order]
        data["vertices_longitude"] = (*grid, "corner"), (corners[1][..., order] + 180) % 360 - 180
    if form in ("areaCell", "radians"):
        data = data.stack(nCells=grid, create_index=False).rename(TLAT="latCell", TLONG="lonCell")
        data = data.assign({name: np.radians(data[name]) for name in data if "lat" in name or "lon" in name})
    return data, np.nansum(sst * weights, axis=(1, 2)) / weights.sum()


def notices(caplog, kind):
    """Return the notices of one kind that were logged."""
    return [record.notice for record in caplog.records if hasattr(record, "notice") and record.notice.kind == kind]
