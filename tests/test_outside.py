"""Others' forecasts: NMME's files and their record, the base period, the consensus, the scores and the sentences."""

import json
import re
import sys

import nmme_files
import numpy as np
import pytest
import report_results
import xarray as xr
from downloads import set_month, set_time
from nmme_files import LAT, LON, publish
from providers import no_network
from runs import read_rules_again, run_steps

from pipeline.briefing.outside.comparison import compare_outside
from pipeline.briefing.outside.tables import read_table
from pipeline.cli.main import main
from pipeline.config import layout
from pipeline.config.load import load_config
from pipeline.errors import InputError
from pipeline.forecast.observed import observed_indices
from pipeline.forecast.outlook import verifying
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.months import to_dates, to_months
from pipeline.notices import NMME_FAULT, Notice, notice_attrs, stored_notices
from pipeline.preprocess.folds import LEADS
from pipeline.regions import NINO34, RONI
from pipeline.report.outside import Beside, others_paragraph, outside_scores
from pipeline.report.words import season_words
from pipeline.sources.faults import BadFileError
from pipeline.sources.nmme import read_field
from pipeline.wiring import asking
from pipeline.wiring.learners import check_learners

NMME = {"nmme": {"source": "nmme"}}
LOCAL = {"sst": {"source": "sample"}, "slp": None, "wind": None, "heat": None}
MONTHS = np.arange(1980 * 12, 2026 * 12 + 8)
INIT = int(MONTHS[-1])
BOX = (abs(LAT[:, None]) <= 5) & (LON >= 190) & (LON <= 240)


class Station:
    """A folder whose clean SST ends in September 2026 and has land west of 60°E, and NMME's server."""

    def __init__(self, site, monkeypatch):
        self.site = site
        self.monkeypatch = monkeypatch
        self.minutes = iter(range(10, 60))
        self.configure()
        self.observe("2026-09")

    def configure(self, **values):
        self.config = load_config({"data": LOCAL, "outside": NMME, "download": self.site.settings(retries=0), **values})

    def observe(self, month):
        coords = {"time": to_dates([to_months(month)]), "lat": LAT[::-1], "lon": LON}
        sst = xr.DataArray(27.0, coords, list(coords))
        write_netcdf(sst.where(sst.lon >= 60).to_dataset(name="sst"), layout.clean("sst"), "Invented")

    def run(self, *rules):
        """Run some rules and then `nmme`. Return its forecasts and its notices."""
        self.site.server.log.clear()
        for rule in (*rules, "nmme"):
            set_time(self.monkeypatch, f"2026-10-15T12:{next(self.minutes)}")
            read_rules_again()
            run_steps(self.config, rule)
        given = read_netcdf(layout.NMME)
        return given.get("forecast"), " ".join(notice.text for notice in stored_notices(given.attrs))

    def is_due(self, time):
        set_time(self.monkeypatch, time)
        answer = asking.read_answer(layout.answer("nmme"), asking.request_of(self.config, "nmme"))
        return asking.is_due(self.config, "nmme", answer)


@pytest.fixture
def station(site, scratch, monkeypatch):
    return Station(site, monkeypatch)


def test_our_regions_are_computed_from_the_sea_of_each_model(station):
    months = np.arange(1, 10)[:, None, None]
    field = 0.5 + 0.1 * months * BOX + 20 * (LON < 60)
    publish(station.site.server, "2026-09", {"CFSv2": field, "NMME": 9.0})
    east = {"south": -5, "north": 5, "west": 190, "east": 240}
    station.configure(regions={"dipole": east | {"minus": east | {"west": 100, "east": 120}}})
    forecast, notice = station.run()
    assert forecast.model.values.tolist() == ["CFSv2"]
    assert "lack CanESM5" in notice
    # Lead 1 holds an observed month, and lead 9 one of the zeros.
    forecast = forecast.squeeze().dropna("lead")
    leads = np.arange(2, 9)
    np.testing.assert_array_equal(forecast.lead, leads)
    np.testing.assert_allclose(forecast.sel(region=NINO34), 0.5 + 0.1 * leads, atol=1e-4)
    np.testing.assert_allclose(forecast.sel(region="dipole"), 0.1 * leads, atol=1e-4)
    area = np.cos(np.radians(LAT))[:, None] * (abs(LAT[:, None]) <= 20) * (LON >= 60)
    share = area[BOX].sum() / area.sum()
    np.testing.assert_allclose(forecast.sel(region=RONI), 0.1 * leads * (1 - share), atol=1e-4)


def test_late_damaged_and_corrected_files_cost_a_notice_and_nothing_is_fetched_twice(station):
    server = station.site.server
    forecast, notice = station.run()
    assert forecast is None
    assert "has not posted NMME's forecasts of 2026-10" in notice
    assert not station.is_due("2026-10-15T13:00")
    assert station.is_due("2026-10-15T19:00")

    publish(server, "2026-09")
    server.fail("CanESM5", "short")
    forecast, notice = station.run("refresh")
    assert forecast.sizes["model"] == 5
    assert "CanESM5.tmpsfc.202610.ENSMEAN.anom.nc is truncated" in notice
    assert station.is_due("2026-10-15T13:00")

    server.mend()
    publish(server, "2026-09", {"CFSv2": 3.0})
    forecast, notice = station.run("refresh")
    assert server.sent == [nmme_files.path(model, "2026-09") for model in ("CFSv2", "CanESM5")]
    assert forecast.sizes["model"] == 6
    assert forecast.sel(model="CFSv2", region=NINO34, lead=2).item() == pytest.approx(3)
    assert not notice
    assert not station.is_due("2026-10-30T00:00")

    xr.testing.assert_equal(station.run("refresh")[0], forecast)
    assert server.sent == []
    server.fail("nmme", 503)
    during, notice = station.run()
    xr.testing.assert_equal(during, forecast)
    assert "503" in notice

    first, second = sorted(layout.NMME_ISSUES.iterdir())
    assert first.stat().st_size < 50_000
    second.write_bytes(b"")
    forecast, notice = station.run()
    assert forecast.sizes["model"] == 5
    assert second.name in notice


def test_a_changed_region_gets_no_numbers_of_its_old_definition(station):
    for month in ("2026-07", "2026-08", "2026-09"):
        publish(station.site.server, month, {"CFSv2": 1.0 + BOX})
    station.configure(regions={"mine": {"south": -5, "north": 5, "west": 190, "east": 240}})
    station.observe("2026-07")
    station.run()
    station.observe("2026-09")
    station.configure(regions={"mine": {"south": -5, "north": 5, "west": 100, "east": 120}})
    forecast = station.run()[0].sel(model="CFSv2", lead=3)
    np.testing.assert_allclose(forecast.sel(region="mine"), [np.nan, 1, 1])
    np.testing.assert_allclose(forecast.sel(region=NINO34), 2)


@pytest.mark.parametrize(
    ("init", "anomaly", "fault"),
    [("2026-08", 1, "months from 2026-10"), ("2026-09", 0, "only zeros"), ("2026-09", 300, "no anomalies")],
)
def test_a_wrong_file_is_refused(tmp_path, init, anomaly, fault):
    (path := tmp_path / "a.nc").write_bytes(nmme_files.file(init, anomaly))
    with pytest.raises(BadFileError, match=fault):
        read_field(path, "a.nc", int(to_months("2026-09")))


def test_published_files(shared):
    path = shared / "as-published/nmme/NMME.tmax.202407.ENSMEAN.anom.nc"
    field = read_field(path, path.name, int(to_months("2024-06")))
    assert field.notnull().all(["lat", "lon"]).values.tolist() == [True] * 9 + [False] * 3
    plume = read_table(shared / "forecasts/iri-plume.csv", [NINO34]).forecast.squeeze("region")
    assert plume.sel(model="NASA GMAO", init="2002-01-01", lead=3) == 0.5
    assert plume.sel(model="NCEP CFS", init="2004-08-01", lead=3) == pytest.approx(0.64)


def test_check_asks_nmme(site, scratch, capsys, monkeypatch):
    def check(**download):
        values = {"data": LOCAL, "download": site.settings(**download), "outside": NMME}
        (scratch / "config.yaml").write_text(json.dumps(values))
        return main(["check"]), " ".join(capsys.readouterr().out.split())

    set_month(monkeypatch, "2026-10")
    assert "no file of 2026-09 or 2026-10" in check()[1]
    publish(site.server, "2026-08")
    code, text = check()
    assert code == 0
    assert text.endswith("2026-09 works")
    code, text = check(**no_network())
    assert code == 1
    assert "cannot be reached" in text


@pytest.mark.parametrize(
    ("outside", "message"),
    [
        ({"a": "a.csv"}, "{path: a.csv}"),
        ({"a": {}}, "a source or a path"),
        ({"a": {"path": " "}}, "path is empty"),
        ({"a": {"source": "nmme"}}, "both NMME"),
        ({"a": {"path": "a.csv", "base_period": [2020, 1991]}}, "swap"),
    ],
)
def test_a_bad_entry_is_refused(outside, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_config({"outside": outside})


def test_null_removes_nmme():
    assert load_config({"outside": None}).outside == load_config({"outside": {"nmme": None}}).outside == {}


def given(starts, **models):
    """An entry whose models each forecast one number, or (init, lead) numbers, for every region."""
    coords = {"model": list(models), "region": [NINO34, RONI], "init": to_dates(starts), "lead": LEADS}
    values = [np.broadcast_to(each, (2, len(starts), len(LEADS))) for each in models.values()]
    return xr.Dataset({"forecast": (list(coords), np.array(values, float))}, coords)


def compared(entries, settings=None, error=0.4, **values):
    """Compare in August 2026 with an outlook that errs by `error`, and is 1 °C where nothing has been observed.

    Niño 3.4 is 3 °C warmer from 2021, so our base, 1996-2025, is 0.5 °C above that of 1991-2020. The tropics follow it
    by half, so RONI is rescaled by 2.
    """
    outside = {name: {"path": "invented.csv"} for name in entries} | (settings or {})
    regions = dict.fromkeys(["nino12", "nino3", "nino4"])
    config = load_config(
        {"data": LOCAL, "regions": regions, "hindcast": {"fold_years": 1}, "outside": outside, **values}
    )
    box = np.select([MONTHS >= 2021 * 12, MONTHS < 1996 * 12], [3.0, 0], MONTHS // 12 % 2)
    sst = [box / 2 if region.relative else box for region in config.regions.values()]
    coords = {"region": list(config.regions), "time": to_dates(MONTHS)}
    series = xr.Dataset({"sst": (list(coords), sst), "tropics": ("time", box / 2)}, coords)
    means = xr.DataArray([box, box, box / 2], coords | {"region": [NINO34, RONI, "tropics"]})
    indices = observed_indices(config, series, means.to_dataset(name="box_mean"))
    init = indices.time[-240:].rename(time="init")
    outlook = np.nan_to_num(verifying(indices["index"], init) + error, nan=1)
    coords = {"model": ["outlook"], "region": indices.region, "init": init.values, "lead": LEADS}
    hindcast = xr.Dataset({"forecast": (list(coords), outlook[None])}, coords)
    outside = compare_outside(config, entries, series, hindcast, indices)
    return {"outside": outside, "forecast": hindcast.isel(init=[-1]), "hindcast": hindcast}


def test_each_entry_counts_once_and_no_later_start_is_used():
    many = given([INIT, INIT + 1], a=1, b=2, c=np.where(LEADS < 5, 6, np.nan))
    one = given([INIT], a=np.where(LEADS < 10, -1, np.nan))
    outside = compared({"many": many, "one": one, "none": xr.Dataset()})["outside"]
    assert outside.model.values.tolist() == ["many/a", "b", "c", "one/a"]
    assert to_months(outside.init).tolist() == [INIT]
    np.testing.assert_allclose(outside.consensus.sel(region=NINO34, lead=[4, 5, 10]), [[1, 0.625, 1.25]])


def test_forecasts_are_moved_to_our_base_period():
    entries = dict.fromkeys(["nmme", "table", "plain"], given([INIT], m=1))
    settings = NMME | {"table": {"path": "invented.csv", "base_period": [1991, 2020]}}
    means = compared(entries, settings)["outside"].entry_mean.sel(lead=3).squeeze()
    np.testing.assert_allclose(means.sel(region=NINO34), [0.5, 0.5, 1])
    # NMME's box less the tropics is yet to be rescaled, whereas a table gives RONI itself.
    np.testing.assert_allclose(means.sel(region=RONI), [1.5, 0.5, 1])
    chosen = compared(entries, settings, base_period=[1991, 2020])["outside"].entry_mean.sel(lead=3).squeeze()
    np.testing.assert_allclose(chosen.sel(region=[NINO34, RONI]), [[1, 2], [1, 1], [1, 1]])


def test_a_base_period_beyond_the_record_is_told(caplog):
    settings = {"a": {"path": "invented.csv", "base_period": [1951, 1980]}}
    assert (compared({"a": given([INIT], m=1)}, settings)["outside"].forecast == 1).all()
    assert "lacks part of 1951-1980" in caplog.text


def test_all_three_are_scored_on_the_starts_that_they_share():
    starts = MONTHS[-240:-40:2]
    truth = compared({"a": xr.Dataset()}, error=0)["hindcast"].forecast.sel(init=to_dates(starts))
    outside = compared({"a": (truth - 0.6).to_dataset()})["outside"]
    scores = outside.sel(entry="a", region=NINO34, lead=6)
    assert scores["count"] == len(starts)
    np.testing.assert_allclose(scores.rmse, [0.4, 0.6, 0.1])
    np.testing.assert_allclose(scores.difference_interval, [[-0.2, -0.2], [0.3, 0.3]])
    row = ["a", "6", "100", "0.40", "0.60, worse (+0.20 to +0.20)", "0.10, better (−0.30 to −0.30)"]
    assert outside_scores(outside, NINO34).rows[1] == row


@pytest.mark.parametrize(
    ("theirs", "agreement", "lead"),
    [
        ([1.1, 1.4, 0.8], "is within 0.5 °C of ours in every shared season, through October–December 2026", 2),
        ([1.1, 1.4, 2.0], "is within 0.5 °C of ours only through September–November 2026", 3),
        ([-1.0, 1.4, 2.0], "is within 0.5 °C of ours in 1 of 3 seasons", 1),
        ([0.4, 3.0, 2.0], "is never within 0.5 °C of ours", 2),
    ],
)
def test_the_sentence_is_true_of_the_numbers(theirs, agreement, lead):
    results = compared({"theirs": given([INIT], m=[*theirs, *[np.nan] * 15])})
    value = theirs[lead - 1]
    figures = f"{value:+.1f} °C against our +1.0, for a consensus of {(value + 1) / 2:+.1f}".replace("+0.0", "0.0")
    expected = f"For RONI, theirs {agreement}. They differ most in {season_words(INIT + lead)}: {figures}."
    assert others_paragraph(results, RONI) == {"Others": expected.replace("-", "−")}


def test_an_older_start_is_named_and_matched_by_season_and_joins_no_consensus():
    results = compared({"old": given([INIT - 3, INIT - 2], a=LEADS, b=LEADS + 2)})
    beside = Beside(results, NINO34)
    assert beside.table().rows[0] == ["ASO 2026", "+1.00", "–", "+4.00 (+3.0 to +5.0)"]
    assert "the 2 models in old, from a start 2 months older than ours, is never" in beside.brief()
    assert "consensus" not in beside.brief()
    assert "No outside model" in others_paragraph(compared({"old": given([INIT - 18], a=1)}), RONI)["Others"]


@pytest.mark.parametrize("entry", [xr.Dataset(), given([INIT + 1], a=1)], ids=["nothing", "only later starts"])
def test_an_entry_may_have_nothing_to_show(tmp_path, entry):
    results = compared({"nmme": entry}, NMME)
    write_netcdf(results["outside"], tmp_path / "outside.nc", "Invented")
    results["outside"] = read_netcdf(tmp_path / "outside.nc")
    assert results["outside"].consensus.isnull().all()
    assert others_paragraph(results, RONI) == {"Others": "No outside model shares a season with ours."}
    assert Beside(results, RONI).table().rows == outside_scores(results["outside"], RONI).rows == []


def test_the_opening_tells_of_a_fault():
    results = compared({"nmme": given([INIT], a=1)}, NMME)
    results["outside"].attrs = notice_attrs([Notice(NMME_FAULT, "routine", "HTTP 503")])
    assert others_paragraph(results, RONI)["Others"].endswith("of NMME's files could not be read.")
    results["outside"] = xr.Dataset(attrs={"absent": "It failed."})
    assert others_paragraph(results, RONI) == {"Others": "The comparison with outside models could not be made."}


def test_the_page_tells_it_and_keeps_names_as_text(scratch):
    name = "<b>$x^$</b>"
    entries = {name: given([INIT], a=1, b=2), "old": given([INIT - 1], a=1)}
    write_netcdf(compared(entries)["outside"], layout.OUTSIDE, "Invented")
    config = report_results.configured(outside={key: {"path": "invented.csv"} for key in entries})
    report_results.write_forecasts(config, ["persistence"], MONTHS[-80:], 30)
    page = report_results.finish(config, report_results.anomalies(MONTHS[-36:]))
    assert name not in page
    for part in ("2 models in &lt;b&gt;", "Beside other forecasts", "From an older start than ours: old (1 month)"):
        assert part in page
    assert "Consensus" in (layout.FIGURES / "outlook_plume_nino34.svg").read_text("utf-8")


@pytest.mark.parametrize("learner", ["__main__.Mine", "absent.Mine", "mine.Other", object()])
def test_a_learner_that_no_job_could_import_is_refused(tmp_path, learner):
    (tmp_path / "mine.py").write_text("class Mine: pass")

    def check(learner):
        check_learners(load_config({"models": {"m": {"learner": learner, "predictors": ["region"]}}}), tmp_path)

    check("mine.Mine")
    with pytest.raises(InputError, match=r"(?s)models.m.learner: .*import path, MODULE.CLASS"):
        check(learner)
    assert "mine" not in sys.modules
