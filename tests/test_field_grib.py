"""GRIB as CORe and ECMWF write it."""

import eccodes
import numpy as np
import pytest
from field_files import months_of, read

from pipeline.errors import InputError


def record(month, mean, sample="regular_gg_sfc_grib2", gap=False, **keys):
    """A record whose values rise northward and eastward from `mean`."""
    handle = eccodes.codes_grib_new_from_samples(sample)
    for key, value in {"dataDate": 20000001 + 100 * month, "dataTime": 0, **keys, "bitsPerValue": 24}.items():
        eccodes.codes_set(handle, key, value)
    lat, lon = (eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes"))
    values = mean + lat / 100 + lon / 1000
    if gap:
        eccodes.codes_set(handle, "bitmapPresent", 1)
        values[lon < 10] = 9999
    eccodes.codes_set_values(handle, values)
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


def core(month, mean, category, number, surface, level=0):
    """A monthly mean whose interval ends at the first instant of the next month."""
    code = {"centre": 7, "productDefinitionTemplateNumber": 8, "discipline": 0}
    code |= {"parameterCategory": category, "parameterNumber": number, "typeOfFirstFixedSurface": surface}
    code |= {"scaleFactorOfFirstFixedSurface": 0, "scaledValueOfFirstFixedSurface": level}
    code |= {"typeOfStatisticalProcessing": 0, "lengthOfTimeRange": 744}
    end = {"year": 2000, "month": month + 1, "day": 1, "hour": 0}
    return record(month, mean, **code, **{f"{unit}OfEndOfOverallTimeInterval": value for unit, value in end.items()})


def expected(array, mean):
    return (mean + array.lat / 100 + array.lon / 1000).values


def test_core_pressure_is_known_by_its_codes(tmp_path):
    for month in (1, 2):
        records = core(month, 90_000, 3, 0, 101) + core(month, 101_000 + 100 * month, 3, 192, 101)
        (tmp_path / f"pgb.20000{month}.grb").write_bytes(records)
    slp = read(tmp_path, "slp")["slp"]
    assert months_of(slp) == ["2000-01", "2000-02"]
    assert (np.diff(slp.lat) > 0).all()
    np.testing.assert_allclose(slp[1], expected(slp, 101_200) / 100, atol=3e-4)


def in_one_message(first, second):
    """Append the second record's sections 4 to 7 to the first, as NCEP does for u and v."""
    start = 16
    while second[start + 4] != 4:
        start += int.from_bytes(second[start : start + 4])
    body = first[16:-4] + second[start:]
    return first[:8] + (16 + len(body)).to_bytes(8) + body


@pytest.mark.parametrize("join", [bytes.__add__, in_one_message])
def test_core_wind_is_read_at_ten_metres(tmp_path, join):
    path = tmp_path / "flx.200001.grb"
    path.write_bytes(core(1, 20, 2, 2, 103, 100) + join(core(1, -5, 2, 2, 103, 10), core(1, 2, 2, 3, 103, 10)))
    wind = read(path, "wind")
    np.testing.assert_allclose(wind["u"][0], expected(wind, -5), atol=1e-5)
    np.testing.assert_allclose(wind["v"][0], expected(wind, 2), atol=1e-5)


@pytest.mark.parametrize("sample", ["regular_ll_sfc_grib1", "regular_ll_sfc_grib2"])
def test_ecmwf_sst_keeps_its_land_mask(tmp_path, sample):
    path = tmp_path / "era5.grib"
    path.write_bytes(b"".join(record(month, 300, sample, gap=True, paramId=34) for month in (2, 1)))
    sst = read(path)["sst"]
    assert months_of(sst) == ["2000-01", "2000-02"]
    np.testing.assert_allclose(sst[0], np.where(sst.lon < 10, np.nan, expected(sst, 26.85)), atol=1e-4)


def test_a_reduced_gaussian_grid_is_binned(tmp_path):
    (tmp_path / "a.grib").write_bytes(record(1, 300, "reduced_gg_pl_32_grib2", typeOfFirstFixedSurface=1, paramId=34))
    sst = read(tmp_path)["sst"].sel(lat=slice(-60, 60), lon=slice(10, 350))
    np.testing.assert_allclose(sst[0], expected(sst, 26.85), atol=0.03)


def test_a_truncated_file_is_refused(tmp_path):
    (tmp_path / "a.grb").write_bytes(core(1, 101_000, 3, 192, 101)[:-100])
    with pytest.raises(InputError, match=r"a\.grb is truncated"):
        read(tmp_path)
