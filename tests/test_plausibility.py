"""The check of each month: silent on real records, and sure about broken ones."""

import json
from zlib import crc32

import numpy as np
import pytest
import xarray as xr
from field_files import months_of, notices, save
from hypothesis import given
from hypothesis import strategies as st
from runs import run_steps
from synthetic import ocean

from pipeline.cli.main import main
from pipeline.config import layout
from pipeline.config.base import NINO_BOXES, Box
from pipeline.config.data import FieldSource
from pipeline.config.load import load_config
from pipeline.errors import InputError
from pipeline.io.field import read_field
from pipeline.io.netcdf import read_netcdf
from pipeline.preprocess.boxes import cut
from pipeline.preprocess.clean import clean_field
from pipeline.preprocess.plausibility import judge
from pipeline.preprocess.screening import Screening
from pipeline.pretrain.runs import own_runs
from pipeline.series.field import clean_index
from pipeline.sources.local import local_files

DOMAIN = Box(south=-45, north=45)
PACIFIC = Box(south=-20, north=20, west=120, east=290)
FIELDS = ocean(1995, 2004)
SST, LEVEL = FIELDS["sst"].sst, FIELDS["heat"].heat.copy(data=0.45 + FIELDS["heat"].heat.values / 10)


def sample(field):
    return read_field(local_files(field, FieldSource(source="sample")), field, domain=DOMAIN).load()


@pytest.fixture(scope="module")
def wind():
    return sample("wind").sel(time=slice("2005", None))


def anomalies(array):
    by_month = array.groupby("time.month")
    return (by_month - by_month.mean()).drop_vars("month").assign_attrs(array.attrs)


def spoilt(array, rows, spoil):
    array = array.copy(deep=True)
    array.values[rows] = np.asarray(spoil(array))[rows]
    return array


def cleaned(paths, field, **options):
    return clean_field(paths, field, **{"domain": DOMAIN, "step": 2, "boxes": {}} | options)


def assert_silent(array):
    stronger = array + 0.5 * anomalies(array).where(array.time.dt.year == 1997, 0)
    for form in (array, cut(array, PACIFIC), anomalies(array), array[-180:], stronger.assign_attrs(array.attrs)):
        verdict = judge(form)
        assert (verdict.broken, verdict.doubtful) == ({}, {})
        assert np.isfinite(verdict.ratios[1:]).all()


@pytest.mark.parametrize("field", ["sst", "wind"])
def test_the_sample_passes_in_silence(field):
    for array in sample(field).values():
        assert_silent(array)


@pytest.mark.parametrize(("field", "name"), [("sst", "sst.ersstv5"), ("heat", "ssh.godas"), ("slp", "slp.hadley")])
def test_the_long_records_pass_in_silence(shared, field, name):
    assert_silent(read_field(shared / f"observations/{name}.nc", field, domain=Box(south=-30, north=30))[field].load())


def test_real_indices_pass_in_silence(shared, caplog):
    for path in (shared / "observations/indices.oras5.nc", shared / "observations/wind.indices.nc"):
        for name in xr.load_dataset(path):
            clean_index([path], "heat", FieldSource(path=str(path), variable=name), None, Screening())
    assert not caplog.text


def test_an_el_nino_of_three_times_the_greatest_is_not_stopped():
    sst = sample("sst").sst.sel(time=slice(None, "1998"))
    giant = sst + 2 * anomalies(sst).where(sst.time >= np.datetime64("1997-02"), 0)
    assert not judge(giant.assign_attrs(sst.attrs)).broken


SPOILS = {
    "zeros": lambda array: 0 * array,
    "a constant": lambda array: 0 * array + 0.4,
    "the opposite sign": lambda array: -array,
    "anomalies": anomalies,
    "another datum": lambda array: array + 0.3,
    "half of the cells zero": lambda array: array.where(array.lon < 180, 0),
    "a copy": lambda array: array[[50] * len(array)],
}


@pytest.mark.parametrize("spoil", SPOILS)
@pytest.mark.parametrize("rows", [[119], [117, 118, 119], [90], [90, 91], [20], [1], [0], [0, 1]], ids=str)
def test_broken_months_are_found_wherever_they_lie(spoil, rows):
    how = SPOILS[spoil]
    if spoil == "a copy":
        rows = [max(rows[0], 1)]
        how = lambda array: array.shift(time=1)  # noqa: E731
    verdict = judge(spoilt(LEVEL, rows, how))
    assert (sorted(verdict.broken), verdict.doubtful) == (rows, {})


@given(st.integers(62, 119), st.integers(61, 119), st.sampled_from(list(SPOILS.values())[:6]))
def test_no_later_month_changes_a_verdict(end, row, spoil):
    level = spoilt(LEVEL, slice(row, row + 5), spoil)
    early, whole = judge(level[:end]), judge(level)
    assert set(early.broken) == {each for each in whole.broken if each < end}
    np.testing.assert_array_equal(early.ratios, whole.ratios[:end])


def test_holes_that_move_and_missing_months_are_no_jumps():
    sst = sample("sst").sst
    random = np.random.default_rng(0)
    seen = random.random(sst.shape) < random.uniform(0.1, 1, len(sst))[:, None, None]
    holed = sst.where(seen).where((sst.time.dt.month != 5) | (sst.lon < 150))
    verdict = judge(holed.drop_isel(time=[*range(76, 83), *range(200, 230), 370]))
    assert (verdict.broken, verdict.doubtful) == ({}, {})


@pytest.mark.parametrize("months", [1, 2, 5, 14, 30])
def test_a_short_record_is_judged_by_what_it_has(months):
    assert not judge(LEVEL[:months]).broken
    assert list(judge(spoilt(LEVEL[: months + 8], [-1], np.negative)).broken) == [months + 7]


def test_broken_months_at_the_end_leave_what_the_shorter_record_gives(tmp_path, caplog):
    boxes = {"nino34": NINO_BOXES["nino34"]}
    holed = SST.where((SST.time.dt.year != 2003) | (SST.lon != 200))
    result = cleaned(save(spoilt(holed, [-2, -1], lambda sst: sst + 3), tmp_path / "a.nc"), "sst", boxes=boxes)
    xr.testing.assert_equal(result, cleaned(save(holed[:-2], tmp_path / "b.nc"), "sst", boxes=boxes))
    (notice,) = notices(caplog, "broken_month")
    assert notice.severity == "warning"
    assert "a.nc: 2004-11 to 2004-12 look broken, and are left out" in notice.text
    assert "sst moves by +3 °C on average" in notice.text
    assert "ends in 2004-10" in notice.text


@pytest.mark.parametrize("spoil", [np.zeros_like, np.negative])
def test_a_month_is_left_out_of_u_and_v_where_only_v_is_broken(tmp_path, caplog, wind, spoil):
    path = save(wind.assign(v=spoilt(wind.v, [100], spoil)), tmp_path / "a.nc")
    result = cleaned(path, "wind")
    np.testing.assert_array_equal(result.u, wind.u.where(wind.time != wind.time[100]))
    assert len(notices(caplog, "broken_month")) == 1


@pytest.mark.parametrize("first", [6, 12, 30, 100, 195])
def test_a_step_between_files_is_refused_wherever_it_lies(tmp_path, wind, first):
    late = wind.isel(time=slice(first, None))
    paths = [save(wind.isel(time=slice(first)), tmp_path / "a.nc"), save(late.map(np.negative), tmp_path / "b.nc")]
    month = months_of(late)[0]
    with pytest.raises(InputError, match=rf"b\.nc has a step.*u in .*a\.nc\) to {month}, u has the opposite sign"):
        cleaned(paths, "wind")


def test_five_centimetres_of_sea_level_are_doubtful_and_kept(tmp_path, caplog):
    level = spoilt(LEVEL, slice(80, None), lambda level: level + 0.05)
    np.testing.assert_array_equal(cleaned(save(level, tmp_path / "a.nc"), "heat").heat, level)
    (notice,) = caplog.messages
    assert "doubtful step: from 2001-08 to 2001-09, heat moves by +0.05" in notice


def clean_step(field, array, local=True, source=None, **keys):
    """Run the rule `clean` on an array, as the user's file or as a provider's."""
    path = save(array, layout.WORK.absolute().parent / "field.nc")
    if not local:
        layout.listing(field).parent.mkdir(parents=True, exist_ok=True)
        layout.listing(field).write_text(json.dumps({"provider": "a provider", "files": [[str(path)]]}))
    data = {field: ({"path": str(path)} if local else {}) | (source or {})}
    # The seed makes the config this test's own, since the rules of an earlier one are stale once another is read.
    run_steps(load_config({"data": data, "seed": crc32(bytes(path)), **keys}), "clean", field=field)
    return read_netcdf(layout.clean(field))


@pytest.mark.parametrize(("field", "array"), [("sst", SST), ("heat", LEVEL)])
def test_a_providers_month_of_zeros_is_left_out_as_the_record_grows_and_used_once_mended(scratch, field, array):
    broken = spoilt(array, [116], np.zeros_like)
    np.testing.assert_array_equal(clean_step(field, broken[:117], local=False)[field], array[:116])
    for end in (118, 119):
        result = clean_step(field, broken[:end], local=False)
        np.testing.assert_array_equal(result[field], array[:end].where(array.time != array.time[116]))
        assert "2004-09 looks broken" in result.attrs["notices"]
    result = clean_step(field, array, local=False)
    np.testing.assert_array_equal(result[field], array)
    assert "broken" not in result.attrs["notices"]


def test_a_step_stops_local_files_and_costs_a_provider_the_months_after_it(scratch):
    level = spoilt(LEVEL, slice(100, None), anomalies)
    for options in ({}, {"local": False, "download": {"require_all": True}}):
        with pytest.raises(InputError, match=r"`until: 2003-04`. If the values are right, set data\.heat\.check to"):
            clean_step("heat", level, **options)
    for options in ({"local": False}, {"until": "2003-04"}):
        np.testing.assert_array_equal(clean_step("heat", level, **options).heat, LEVEL[:100])
    with pytest.raises(InputError, match="has a step"):
        clean_step("sst", spoilt(SST, slice(100, None), lambda sst: sst + 2), local=False)


def test_a_provider_loses_only_a_first_year_that_is_unlike_the_rest(scratch):
    level = spoilt(LEVEL, slice(12), anomalies)
    np.testing.assert_array_equal(clean_step("heat", level, local=False).heat, LEVEL[12:])
    with pytest.raises(InputError, match=r"Mend 1995-01 to 1995-12, or give files of one kind\."):
        clean_step("heat", level)


def test_a_month_whose_only_possible_values_are_cold_seas_is_left_out(tmp_path, caplog):
    sst = SST.assign_coords(lat=2 * SST.lat).where(lambda each: abs(each.lat) < 40, lambda each: each - 25)
    assert months_of(cleaned(save(spoilt(sst, [-1], np.negative), tmp_path / "a.nc"), "sst"))[-1] == "2004-11"
    assert "only missing or impossible values" in caplog.text


def test_the_config_overrules_the_check_but_not_its_warning(scratch):
    level = spoilt(LEVEL, slice(100, None), anomalies)
    result = clean_step("heat", level, source={"check": False})
    np.testing.assert_array_equal(result.heat, level)
    assert "look broken, but are kept, since data.heat.check is false" in result.attrs["notices"]


def test_a_users_simulations_are_checked_too(tmp_path):
    path = save(spoilt(SST, slice(70, None), lambda sst: sst + 2), tmp_path / "run.nc")
    with pytest.raises(InputError, match=r"run\.nc has a step.*of one kind\. .*simulations\.check"):
        own_runs([path], load_config({}), tmp_path)
    (run,) = own_runs([path], load_config({"simulations": {"check": False}}), tmp_path)
    assert run.load().sizes["time"] == 120


def test_the_index_command_warns_and_prints_every_month(tmp_path, capsys, caplog):
    main(["index", str(save(spoilt(LEVEL, [-1], np.zeros_like), tmp_path / "a.nc")), "--raw"])
    assert capsys.readouterr().out.endswith("2004-12,0.0000\n")
    assert "2004-12 looks broken, but is kept" in caplog.text
