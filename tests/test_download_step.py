"""What the download step tells the later rules: stale SST, and gaps."""

import json

import numpy as np
import pytest
import xarray as xr
from downloads import FIELDS, set_month
from providers import no_network
from runs import run_steps

from pipeline.config import layout
from pipeline.config.load import load_config
from pipeline.wiring.sources import revision

STALE = "The SST is out of date"


@pytest.fixture
def job(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda download=None, **keys: load_config({"download": site.settings(**download or {}), **keys})


def listed(config, field="sst"):
    run_steps(config, "download", field=field)
    listing = json.loads(layout.listing(field).read_text())
    return " ".join(text for *_, text in listing["notices"]) or None, listing["files"]


def test_sst_goes_stale_two_months_after_it_ends_and_its_listing_then_stays_the_same(job, monkeypatch, caplog):
    set_month(monkeypatch, "2001-04")
    assert listed(job())[0] is None
    set_month(monkeypatch, "2001-05")
    warning, written = listed(job())
    assert warning.startswith(STALE)
    assert "ends in 2001-02" in warning
    set_month(monkeypatch, "2007-01")
    assert listed(job()) == (warning, written)
    assert caplog.messages == [warning] * 2


def test_cached_sst_is_stale_too_and_says_why_it_was_used(job):
    listed(job())
    warning, _ = listed(job(download=no_network()))
    assert warning.startswith(STALE)
    assert "cannot be reached" in warning


def test_only_a_providers_sst_for_today_can_be_stale(job):
    assert listed(job(until="2001-02"))[0] is None
    assert listed(job(until="2005-01"))[0] is None
    assert listed(job(), "heat")[0] is None


def test_a_gap_reaches_the_clean_field_as_missing_values(site, job):
    site.server.fail("200011", 404)
    run_steps(job(), "download", "clean", field="wind")
    wind = xr.load_dataset(layout.clean("wind"))
    expected = FIELDS["wind"].isel(time=slice(6))
    expected = expected.where(expected.time != np.datetime64("2000-11"))
    np.testing.assert_array_equal(wind.time, expected.time)
    np.testing.assert_allclose(wind.to_array(), expected.to_array(), atol=1e-3)
    assert "gap at 2000-11" in wind.attrs["notices"]
    assert len(json.loads(wind.attrs["checksums"])) == 5


def test_a_download_is_due_again_only_if_it_failed_or_refresh_found_news(site, job):
    config = job(data={"slp": None, "wind": None}, download={"retries": 0})

    def due():
        numbers = {field: json.loads(layout.listing(field).read_text())["revision"] for field in config.sources}
        return [field for field, number in numbers.items() if revision(config, field) != number]

    site.server.fail("godas", 404)
    for field in config.sources:
        run_steps(config, "download", field=field)
    assert due() == ["heat"]
    site.server.mend()
    run_steps(config, "download", field="heat")
    run_steps(config, "refresh")
    assert due() == []
    site.server.publish("2001-03", "sst")
    run_steps(config, "refresh")
    assert due() == ["sst"]
    site.server.fail("sst", 404)
    assert "cannot" not in listed(config)[0]
    assert due() == []


def test_an_outage_that_refresh_met_is_not_waited_for_again_and_is_forgotten_once_it_is_over(site, job, pauses):
    config = job(data={"slp": None, "wind": None})
    site.server.fail("godas", 500)
    run_steps(config, "refresh")
    run_steps(config, "download", field="heat")
    assert ("absent" in json.loads(layout.listing("heat").read_text()), pauses) == (True, [2])
    run_steps(config, "refresh")
    site.server.mend()
    assert len(listed(config, "heat")[1]) == 2
