"""Clean fields written the way each provider writes them, for the server in providers.py."""

import functools
import math
import re

import eccodes
import netCDF4
import numpy as np
import xarray as xr

from pipeline.months import month_text, to_dates, to_months
from pipeline.sources.contents import LIBRARIES

PSL_MISSING = np.float32(-9.96921e36)
WWV_AREA = 6.371e6**2 * math.radians(160) * 2 * math.sin(math.radians(5))


def small_fields(first="2000-01", n_months=30, n_lat=5, n_lon=8):
    """Four fields of seeded noise around plausible values, with one land cell in the ocean's."""
    rng = np.random.default_rng(0)
    coords = {
        "time": to_dates(to_months(first) + np.arange(n_months)),
        "lat": np.linspace(-20, 20, n_lat),
        "lon": np.linspace(140, 280, n_lon),
    }

    def noise(mean, spread, land=False):
        values = rng.normal(mean, spread, (n_months, n_lat, n_lon)).astype("float32")
        values[:, 0, 0] += np.nan if land else 0
        return ("time", "lat", "lon"), values

    return {
        "sst": xr.Dataset({"sst": noise(27, 1, land=True)}, coords),
        "slp": xr.Dataset({"slp": noise(1010, 2)}, coords),
        "wind": xr.Dataset({"u": noise(-4, 2), "v": noise(1, 2)}, coords),
        "heat": xr.Dataset({"heat": noise(0.6, 0.1, land=True)}, coords),
    }


def make(path, published, folder):
    """The file at a provider's path, or None. `published(field, first_month, n_months)` gives the data."""
    if path == "/psl/noaa.ersst.v6/sst.mnmean.nc" and (data := published("sst")):
        return _netcdf(folder, data, {"sst": (data.sst, "degC")}, southward=True)
    if (name := re.fullmatch(r"/ncei/ersst\.v6\.(\d{4})(\d\d)\.nc", path)) and (
        data := published("sst", _month(name), 1)
    ):
        return _netcdf(
            folder, data, {"sst": (data.sst, "degree_C"), "ssta": (data.sst - 27, "degree_C")}, day=15, level=True
        )
    if path == "/psl/ncep.reanalysis.derived/surface/slp.mon.mean.nc" and (data := published("slp")):
        return _netcdf(folder, data, {"slp": (data.slp, "millibars")}, southward=True, unit="hours")
    name = re.fullmatch(r"/psl/ncep\.reanalysis\.derived/surface_gauss/([uv])wnd\.10m\.mon\.mean\.nc", path)
    if name and (data := published("wind")):
        return _netcdf(folder, data, {f"{name[1]}wnd": (data[name[1]], "m/s")}, southward=True, unit="hours")
    if (name := re.fullmatch(r"/psl/godas/sshg\.(\d{4})\.nc", path)) and (
        data := published("heat", int(name[1]) * 12, 12)
    ):
        return _netcdf(folder, data, {"sshg": (data.heat, "m")}, dates=True)
    name = re.fullmatch(r"/psl/godas/([uv])flx\.(\d{4})\.nc", path)
    if name and (data := published("wind", int(name[2]) * 12, 12)):
        stress = 1.22 * 1.3e-3 * np.hypot(data.u, data.v) * data[name[1]]
        return _netcdf(folder, data, {f"{name[1]}flx": (stress, "N/m^2")}, dates=True)
    if path == "/psl/precl/2.5deg/precip.mon.mean.2.5x2.5.nc" and (data := published("rainfall")):
        return _netcdf(folder, data, {"precip": (data.precip, "mm/day")}, southward=True, unit="hours")
    if path == "/psl/gpcp/precip.mon.mean.nc" and (data := published("rainfall")):
        return _netcdf(folder, data, {"precip": (data.precip, "mm/day")}, bad_bounds=True)
    if path == "/pmel/wwv.dat" and (data := published("heat")):
        return _wwv(data)
    name = re.fullmatch(r"/core/month/(?:pgb/(\d{4})/pgb|flx/(\d{4})/flx)\.(?:\1|\2)(\d\d)\.(grb|idx)", path)
    if name and (data := published("slp" if name[1] else "wind", int(name[1] or name[2]) * 12 + int(name[3]) - 1, 1)):
        return _core(data, inventory=name[4] == "idx")
    return None


def _month(name):
    return int(name[1]) * 12 + int(name[2]) - 1


def _netcdf(folder, data, variables, southward=False, day=1, level=False, unit="days", dates=False, bad_bounds=False):
    rows = slice(None, None, -1 if southward else 1)
    days = (data.time.values.astype("datetime64[D]") - np.datetime64("1800-01-01")).astype(float) + day - 1
    axes = {
        "time": (days * (24 if unit == "hours" else 1), f"{unit} since 1800-1-1 00:00:00"),
        **({"lev": ([0.0], "meters")} if level else {}),
        "lat": (data.lat.values[rows], "degrees_north"),
        "lon": (data.lon.values, "degrees_east"),
    }
    # The server's threads share HDF5 with the client's, in tests that run both in one process.
    with LIBRARIES:
        with netCDF4.Dataset(folder / "made.nc", "w", format="NETCDF4_CLASSIC") as file:
            for name, (values, units) in axes.items():
                file.createDimension(name, None if name == "time" else len(values))
                file.createVariable(name, "f8" if name == "time" else "f4", name).units = units
                file[name][:] = values
            if bad_bounds:
                # GPCP's time bounds hold dates that cannot be decoded, such as values that were never written.
                file.createDimension("nv", 2)
                file.createVariable("time_bnds", "f8", ("time", "nv"))[:12] = np.transpose([days, days + 28])[:12]
                file["time"].bounds = "time_bnds"
            if dates:
                file.createVariable("date", "i4", "time")[:] = [_yyyymm(time) for time in data.time.values]
            for name, (array, units) in variables.items():
                variable = file.createVariable(name, "f4", tuple(axes), zlib=True, complevel=1)
                variable.setncatts({"units": units, "missing_value": PSL_MISSING})
                variable[:] = np.nan_to_num(array.values[:, rows], nan=PSL_MISSING).reshape(variable.shape)
        return (folder / "made.nc").read_bytes()


def era5(data, folder, history):
    """A job's result. Its history attribute differs from job to job, as the real one's does."""
    if "slp" in data:
        data = xr.Dataset({"msl": (data.slp * 100).assign_attrs(units="Pa")})
    else:
        data = xr.Dataset({f"{name}10": data[name].assign_attrs(units="m s**-1") for name in "uv"})
    data = data.isel(lat=slice(None, None, -1)).rename(time="valid_time", lat="latitude", lon="longitude")
    data = data.assign_coords(number=0, expver=("valid_time", ["0001"] * data.sizes["valid_time"]))
    with LIBRARIES:
        encoding = {"valid_time": {"units": "seconds since 1970-01-01", "dtype": "int64"}}
        data.assign_attrs(history=history).to_netcdf(folder / "made.nc", engine="netcdf4", encoding=encoding)
    return (folder / "made.nc").read_bytes()


def _yyyymm(time):
    return int(month_text(int(to_months(time))).replace("-", ""))


def _fortran(value):
    mantissa, exponent = f"{abs(value):.6E}".split("E")
    return f"{'-' if value < 0 else '0'}.{mantissa.replace('.', '')}E{int(exponent) + 1:+03d}"


def _wwv(data):
    """The depth of the warm layer is 130 m plus the field's mean."""
    volumes = (130 + data.heat.mean(["lat", "lon"]).values.astype(float)) * WWV_AREA
    rows = [
        f"{_yyyymm(time)} {_fortran(volume)} {_fortran(volume - 130.6 * WWV_AREA)}\n"
        for time, volume in zip(data.time.values, volumes, strict=True)
    ]
    return (
        "Warm Water Volume (an imitation)\nof\nfour title\nlines\n\n date     Volume       Anomaly\n" + "".join(rows)
    ).encode()


def _core(data, inventory):
    """A month's GRIB2 file or its inventory, with other records before and between those that are wanted."""
    if "slp" in data:
        pascals = data.slp.values[0] * 100
        records = [
            ("PRES:mean sea level", 3, 0, 101, 0, pascals + 500),
            ("MSLET:mean sea level", 3, 192, 101, 0, pascals),
        ]
        records.append(("TMP:2 m above ground", 0, 0, 103, 2, pascals / 340))
    else:
        u, v = data.u.values[0], data.v.values[0]
        records = [("UGRD:100 m above ground", 2, 2, 103, 100, 2 * u), ("UGRD:10 m above ground", 2, 2, 103, 10, u)]
        records.append(("VGRD:10 m above ground", 2, 3, 103, 10, v))
    grid = tuple(data.lat.values.tolist()), tuple(data.lon.values.tolist())
    month = int(to_months(data.time.values[0]))
    messages = [_message(grid, month, *record[1:5], record[5][::-1].astype(float).tobytes()) for record in records]
    if not inventory:
        return b"".join(messages)
    offsets = np.cumsum([0, *map(len, messages)])
    date, statistic = f"d={_yyyymm(data.time.values[0])}0100", f"{_hours(month) // 3}@3 hour ave(anl),missing=0"
    lines = [f"{n + 1}:{offsets[n]}:{date}:{record[0]}:{statistic}:ens mean\n" for n, record in enumerate(records)]
    return "".join(lines).encode()


def _hours(month):
    return int((to_dates(month + 1) - to_dates(month)) / np.timedelta64(1, "h"))


@functools.cache
def _template(grid, category, number, surface, height):
    """An ensemble mean averaged over time (product template 4.12), from NCEP, with rows from north to south."""
    lat, lon = grid
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    keys = {
        "centre": 7,
        "localTablesVersion": 1,
        "productDefinitionTemplateNumber": 12,
        "derivedForecast": 0,
        "discipline": 0,
        "parameterCategory": category,
        "parameterNumber": number,
        "typeOfFirstFixedSurface": surface,
        "scaleFactorOfFirstFixedSurface": 0,
        "scaledValueOfFirstFixedSurface": height,
        "typeOfStatisticalProcessing": 0,
        "indicatorOfUnitForTimeRange": 1,
        "day": 1,
        "hour": 0,
        "Ni": len(lon),
        "Nj": len(lat),
        "latitudeOfFirstGridPointInDegrees": float(lat[-1]),
        "latitudeOfLastGridPointInDegrees": float(lat[0]),
        "longitudeOfFirstGridPointInDegrees": float(lon[0]),
        "longitudeOfLastGridPointInDegrees": float(lon[-1]),
        "iDirectionIncrementInDegrees": float(lon[1] - lon[0]),
        "jDirectionIncrementInDegrees": float(lat[1] - lat[0]),
        "bitmapPresent": 1,
        "missingValue": 1e20,
    }
    for key, value in keys.items():
        eccodes.codes_set(message, key, value)
    return message


@functools.lru_cache(maxsize=4096)
def _message(grid, month, category, number, surface, height, values):
    with LIBRARIES:
        message = _template(grid, category, number, surface, height)
        last = {"year": month // 12, "month": month % 12 + 1, "day": _hours(month) // 24, "hour": 21}
        keys = {
            "year": last["year"],
            "month": last["month"],
            "lengthOfTimeRange": _hours(month) - 3,
            "bitsPerValue": 24,
        }
        for key, value in (keys | {f"{key}OfEndOfOverallTimeInterval": value for key, value in last.items()}).items():
            eccodes.codes_set(message, key, value)
        eccodes.codes_set_values(message, np.nan_to_num(np.frombuffer(values), nan=1e20))
        return eccodes.codes_get_message(message)
