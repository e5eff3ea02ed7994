"""When a provider is asked, and what the download step tells the later rules."""

import json

import numpy as np
import pytest
import xarray as xr
from downloads import FIELDS, set_time
from providers import no_network
from runs import read_rules_again, run_steps

from pipeline.config import layout
from pipeline.config.load import load_config, merged
from pipeline.sources.noaa import Reanalysis1
from pipeline.wiring import asking


@pytest.fixture
def job(site, scratch, monkeypatch):
    """Make a config of SST and heat. It is the 5th of March 2001, and the providers have February."""
    set_time(monkeypatch, "2001-03-05T00:00")
    read_rules_again()
    base = {"data": {"slp": None, "wind": None}, "download": site.settings(retries=0)}
    return lambda **keys: load_config(merged(base, keys))


class Runs:
    """Runs `download` as Snakemake would: for each field whose param `as_of` differs from that of its last run."""

    def __init__(self, config, monkeypatch):
        self.config, self.monkeypatch, self.recorded = config, monkeypatch, {}

    def at(self, time):
        set_time(self.monkeypatch, f"2001-{time}")
        times = {field: asking.as_of(self.config, field) for field in self.config.sources}
        changed = [field for field in times if times[field] != self.recorded.get(field)]
        if changed:
            read_rules_again()
        for field in changed:
            run_steps(self.config, "download", field=field)
        self.recorded = times
        return changed

    def refresh(self, time):
        set_time(self.monkeypatch, f"2001-{time}")
        run_steps(self.config, "refresh")


def listing(field):
    return json.loads(layout.listing(field).read_text())


def test_a_provider_is_asked_when_a_month_is_due_and_some_hours_have_passed(site, job, monkeypatch):
    runs = Runs(job(), monkeypatch)
    assert runs.at("03-05T00:00") == ["sst", "heat"]
    assert runs.at("03-31T23:00") == []
    # Heat is a month late, so February is all that a forecast from March reads.
    assert runs.at("04-01T00:00") == ["sst"]
    site.server.publish("2001-03", "sst")
    assert runs.at("04-01T05:59") == []
    assert runs.at("04-01T06:00") == ["sst"]
    assert listing("sst")["last"] == 2001 * 12 + 2
    assert runs.at("04-30T00:00") == []
    assert runs.at("05-01T00:00") == ["sst", "heat"]


def test_a_clock_that_was_ahead_puts_nothing_off(job, monkeypatch):
    runs = Runs(job(), monkeypatch)
    runs.at("12-01T00:00")
    assert runs.at("04-05T00:00") == ["sst"]


def test_a_month_that_was_fetched_but_left_out_is_still_awaited(job, monkeypatch):
    runs = Runs(job(), monkeypatch)
    runs.at("03-05T00:00")
    layout.PROVENANCE.write_text(json.dumps({"fields": {"sst": {"last": "2001-01"}}}))
    assert runs.at("03-06T00:00") == ["sst"]


@pytest.mark.parametrize(("until", "asked"), [("2001-02", []), ("2001-03", ["sst"]), ("2001-04", ["sst", "heat"])])
def test_a_provider_that_has_reached_until_is_never_asked(job, monkeypatch, until, asked):
    runs = Runs(job(until=until, download={"recheck_hours": 0}), monkeypatch)
    runs.at("09-01T00:00")
    assert runs.at("09-02T00:00") == asked


def test_a_discontinued_product_is_not_waited_for(job, monkeypatch):
    monkeypatch.setattr(Reanalysis1, "end", 2001 * 12 + 1)
    runs = Runs(job(data={"heat": None, "slp": {"source": "ncep_r1"}}), monkeypatch)
    runs.at("03-05T00:00")
    assert runs.at("09-01T00:00") == ["sst"]


def test_a_lost_field_is_asked_for_in_every_run_until_it_is_back(site, job, monkeypatch):
    runs = Runs(job(), monkeypatch)
    site.server.fail("godas", 404)
    runs.at("03-05T00:00")
    assert [runs.at(f"03-05T00:0{minute}") for minute in (1, 2, 3)] == [["heat"]] * 3
    site.server.mend()
    assert [runs.at(f"03-05T00:0{minute}") for minute in (4, 5)] == [["heat"], []]
    assert len(listing("heat")["files"]) == 2


@pytest.mark.parametrize("pattern", ["cache/ersst/sst/*.nc", "work/answers/sst.json"])
def test_a_damaged_download_or_answer_is_fetched_again(job, scratch, monkeypatch, pattern):
    runs = Runs(job(), monkeypatch)
    runs.at("03-05T00:00")
    next(scratch.glob(pattern)).write_bytes(b"{")
    assert [runs.at("03-05T00:01"), runs.at("03-05T00:02")] == [["sst"], []]
    assert xr.load_dataset(listing("sst")["files"][0][0]).sizes["time"] == 6


def test_refresh_always_asks_and_only_a_new_answer_makes_a_rule_run(site, job, monkeypatch):
    runs = Runs(job(), monkeypatch)
    runs.at("03-05T00:00")
    for month in (4, 5, 6):
        site.server.publish(f"2001-0{month - 2}", "heat")
        runs.refresh(f"0{month}-02T00:00")
        runs.at(f"0{month}-02T00:01")
        runs.refresh(f"0{month}-03T00:00")
        assert runs.at(f"0{month}-03T00:01") == []
        site.server.publish(f"2001-0{month - 1}", "sst")
        runs.refresh(f"0{month}-03T00:02")
        site.server.log.clear()
        assert runs.at(f"0{month}-03T00:03") == ["sst"]
        assert (listing("sst")["last"], site.server.log) == (2001 * 12 + month - 2, [])


def test_a_forced_download_asks(site, job):
    config = job()
    run_steps(config, "download", field="sst")
    site.server.revise("sst", "2001-01", 1)
    before = listing("sst")
    run_steps(config, "download", field="sst")
    assert listing("sst") != before


def test_an_outage_that_refresh_met_is_not_waited_for_again_and_is_forgotten_once_it_is_over(
    site, job, pauses, monkeypatch
):
    runs = Runs(job(download={"retries": 1}), monkeypatch)
    site.server.fail("godas", 500)
    runs.refresh("03-05T00:00")
    with monkeypatch.context() as patch:
        patch.setenv(asking.JUST_ASKED, "1")
        runs.at("03-05T00:01")
    assert ("absent" in listing("heat"), pauses) == (True, [2])
    runs.refresh("03-05T00:02")
    site.server.mend()
    runs.at("03-05T00:03")
    assert len(listing("heat")["files"]) == 2


def test_another_request_never_takes_the_answer_to_the_old_one(job):
    changes = [{}, {"data": {"heat": {"source": "pmel"}}}, {"until": "2000-01"}, {"download": {"since": "1990-01"}}]
    assert len({asking.request_of(job(**change), "heat") for change in changes}) == 4
    assert asking.request_of(job(download={"recheck_hours": 1}), "heat") == asking.request_of(job(), "heat")


def test_cached_sst_says_why_it_was_used(job):
    run_steps(job(), "download", field="sst")
    run_steps(job(download=no_network()), "download", field="sst")
    ((_, _, text),) = listing("sst")["notices"]
    assert "cannot be reached" in text


def test_only_a_providers_sst_for_today_can_be_stale(job):
    assert asking.present_month(job()) == 2001 * 12 + 2
    assert asking.present_month(job(until="2005-01")) is None
    assert asking.present_month(job(data={"sst": {"source": "sample"}})) is None


def test_a_gap_reaches_the_clean_field_as_missing_values(site, job):
    site.server.fail("200011", 404)
    run_steps(job(data={"wind": {"source": "core"}}), "download", "clean", field="wind")
    wind = xr.load_dataset(layout.clean("wind"))
    expected = FIELDS["wind"].isel(time=slice(6))
    expected = expected.where(expected.time != np.datetime64("2000-11"))
    np.testing.assert_array_equal(wind.time, expected.time)
    np.testing.assert_allclose(wind.to_array(), expected.to_array(), atol=1e-3)
    assert "gap at 2000-11" in wind.attrs["notices"]
    assert len(json.loads(wind.attrs["checksums"])) == 5
