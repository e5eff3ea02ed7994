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


def test_a_mean_of_the_first_days_of_the_newest_month_is_left_out(tmp_path):
    keys = {"paramId": 34, "timeRangeIndicator": 3, "unitOfTimeRange": 2, "P1": 0}
    means = [
        record(month, 300, "regular_ll_sfc_grib1", **keys, P2=days) for month, days in enumerate((31, 29, 31, 4), 1)
    ]
    assert months_of(read(written(tmp_path, means))) == ["2000-01", "2000-02", "2000-03"]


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


def written(tmp_path, records):
    (tmp_path / "a.grib").write_bytes(b"".join(records))
    return tmp_path / "a.grib"


def assert_months(array, first, means):
    assert months_of(array) == [f"2000-{first + index:02d}" for index in range(len(means))]
    np.testing.assert_allclose(array, [expected(array, mean) for mean in means], atol=1e-3)


def seasonal(form, start, lead, mean):
    """The mean SST of the month `lead` months after the start, as each centre writes it."""
    days = np.cumsum([0, 31, 29, 31, 30, 31, 30])
    first, last = (int(days[start + lead - 1 + end] - days[start - 1]) for end in (0, 1))
    if form == "ecmwf":
        keys = {"localDefinitionNumber": 16, "timeRangeIndicator": 10, "step": 24 * last}
        keys |= {"verifyingMonth": 200000 + start + lead}
    elif form == "grib1":
        keys = {"timeRangeIndicator": 3, "unitOfTimeRange": 2, "P1": first, "P2": last}
    else:
        keys = {"productDefinitionTemplateNumber": 8, "discipline": 10, "parameterCategory": 3, "parameterNumber": 0}
        keys |= (
            {"indicatorOfUnitOfTimeRange": 3, "forecastTime": lead} if form == "cfs" else {"forecastTime": 24 * first}
        )
        end = {"year": 2000, "month": start + lead + 1, "day": 1, "hour": 0}
        keys |= {f"{unit}OfEndOfOverallTimeInterval": value for unit, value in end.items()}
        return record(start, mean, "regular_ll_sfc_grib2", **keys)
    return record(start, mean, "regular_ll_sfc_grib1", paramId=34, **keys)


@pytest.mark.parametrize("form", ["ecmwf", "grib1", "grib2", "cfs"])
def test_a_forecast_is_dated_by_the_month_that_it_is_valid_for(tmp_path, caplog, form):
    records = [seasonal(form, start, lead, 20 + start + 2 * lead) for start in (1, 2) for lead in range(3)]
    assert_months(read(written(tmp_path, records[:3]))["sst"], 1, [21, 23, 25])
    assert "dated by when they are valid" in caplog.text
    with pytest.raises(InputError, match="--select lead=0"):
        read(written(tmp_path, records))
    assert_months(read(tmp_path, select={"lead": 2})["sst"], 3, [25, 26])


def test_a_mean_of_fluxes_that_start_the_evening_before_belongs_to_the_new_month(tmp_path):
    keys = {"paramId": 34, "dataTime": 1800, "timeRangeIndicator": 130, "P1": 0, "P2": 12}
    records = [record(1, 25, "regular_ll_sfc_grib1", dataDate=date, **keys) for date in (19991231, 20000131)]
    assert_months(read(written(tmp_path, records))["sst"], 1, [25, 25])


@pytest.mark.parametrize("edition", [1, 2])
def test_members_are_averaged_in_one_file_or_several(tmp_path, caplog, edition):
    keys = {"paramId": 34} | ({"productDefinitionTemplateNumber": 1} if edition == 2 else {})
    members = [(month, number) for month in (1, 2) for number in range(3) if (month, number) != (2, 2)]
    records = [
        record(month, 20 + 2 * number, f"regular_ll_sfc_grib{edition}", **keys, number=number)
        for month, number in members
    ]
    assert_months(read(written(tmp_path, records))["sst"], 1, [22, 21])
    assert "3 ensemble members are averaged, but 2000-02 has only 2" in caplog.text
    assert_months(read(tmp_path, select={"number": 1})["sst"], 1, [22, 22])
    for index, message in enumerate(records):
        (tmp_path / f"member{index}.grib").write_bytes(message)
    assert_months(read(tmp_path / "member*")["sst"], 1, [22, 21])


@pytest.mark.parametrize(
    ("edition", "keys", "aloft", "surface"),
    [
        (2, {"typeOfLevel": "isobaricInhPa"}, 200, 1000),
        (2, {"typeOfLevel": "hybrid"}, 1, 137),
        (1, {"centre": 34, "typeOfLevel": "hybrid"}, 60, 1),
        (1, {"centre": 7, "indicatorOfTypeOfLevel": 107}, 2101, 9950),
    ],
)
def test_the_level_nearest_the_surface_is_read(tmp_path, edition, keys, aloft, surface):
    keys = keys | ({"paramId": 131} if edition == 2 else {"table2Version": 2, "indicatorOfParameter": 33})
    levels = {surface: -5, aloft: 20}
    path = written(tmp_path, [record(1, levels[at], f"regular_ll_pl_grib{edition}", **keys, level=at) for at in levels])
    assert_months(read(path)["u"], 1, [-5])
    assert_months(read(path, select={"level": aloft})["u"], 1, [20])
    assert_months(read(path, variable=f"u_{aloft}")["u"], 1, [20])
