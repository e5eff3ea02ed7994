"""`make rehearsal`: fourteen months in service, with four fields, rainfall, NMME and CPC's pages, by each command."""

import re

import nmme_files
import pytest
from cpc_pages import publish
from providers import Providers
from runs import result, times
from service import STALE, Service
from synthetic import SMALL, ocean, rainfall

from pipeline.config.load import merged
from pipeline.months import month_text, to_months

# The comparison with CPC needs SST from 1991. In January 2026 a new fold begins, and with it a new base period.
FIRST = int(to_months("2025-03"))
CONFIG = merged(
    SMALL,
    {
        "hindcast": {"start": "2023-01"},
        "outlook": {"warm_up_years": 0},
        "official": {"source": "cpc"},
        "outside": {"nmme": {"source": "nmme"}},
        "impacts": {"rainfall": {"source": "precl"}},
        "download": {"since": "2008-01"},
    },
)


def cut_short(home, pattern):
    (path,) = home.glob(pattern)
    path.write_bytes(path.read_bytes()[:3000])


def troubles(service, command, month):
    """Let happen what goes wrong in a month. Return the options that a user would then add to the command."""
    server = service.server
    match month:
        case "2025-03" | "2025-04":
            server.fail("flx", 503)
            server.fail("precl", 503)
        case "2025-06":
            server.revise("sst", "2019-07", 0.3)
            server.revise("slp", "2025-01", 0.5)
            server.revise("heat", "2024-02", 0.01)
            server.revise("rainfall", "2012-03", 2.0)
        case "2025-07":
            server.fail("cpc", "page")
            server.fail("nmme", 503)
        case "2025-08":
            cut_short(service.home, "issued/nmme/2025-04_*")
            cut_short(service.home, "issued/2025-05_*")
            cut_short(service.home, "issued/cpc/2025-04_outlook*")
        case "2025-09":
            server.fail("CFSv2", "short")
        case "2025-10" | "2025-11":
            server.fail("godas", 500)
        case "2025-12":
            publish(server, outlook="2025-01")
        case "2026-01" | "2026-03":
            service.kill(command, "work/models/*/forecasts.nc" if month == "2026-01" else "work/sources/sst.json")
            if command == "snakemake":
                service.run(command, "--unlock")
                return ["--rerun-incomplete"]
    return []


def expected_months(month):
    """Return the last month of each field that a forecast from `month` should have read."""
    before = month_text(int(to_months(month)) - 1)
    fields = {"sst": month, "slp": month, "wind": month, "heat": before}
    if month in ("2025-03", "2025-04"):
        del fields["wind"]
    if month in ("2025-10", "2025-11"):
        fields["heat"] = "2025-08"
    return fields


def assert_idle(service, command):
    before = times(service.home, "[ri]*/**/*")
    service.run(command)
    assert times(service.home, "[ri]*/**/*") == before
    assert bool(service.server.log) == (command == "ninocast")


def assert_picks_up_nmme(service, command):
    """NMME comes after the month's first run. That costs no new fit, and no second issue of our forecast."""
    ours = ("work/models/*/*", "issued/*.nc", "results/*cast.nc")
    before = [times(service.home, pattern) for pattern in ours]
    nmme_files.publish(service.server, service.newest)
    service.wait(hours=7)
    service.run(command)
    assert service.nmme_age() == 0
    assert [times(service.home, pattern) for pattern in ours] == before


@pytest.mark.parametrize("command", ["ninocast", "snakemake"])
def test_fourteen_months(tmp_path, command):
    months = [month_text(FIRST + step) for step in range(14)]
    fields = ocean(1991, 2026)
    with Providers(fields | {"rainfall": rainfall(fields["sst"])}) as server:
        service = Service(tmp_path / "home", CONFIG, server)
        for month in months:
            server.mend()
            service.publish(month, nmme=month != "2026-02")
            options = troubles(service, command, month)
            assert service.update(command, *options) == expected_months(month), month
            summary = " ".join((service.home / "results/summary.txt").read_text("utf-8").split())
            assert re.search("NOAA CPC(, from an older start,)? gives", summary)
            assert f"the {5 if month == '2025-09' else 6} models in NMME" in summary, month
            assert service.nmme_age() == (month in ("2025-07", "2026-02")), month
            assert ("NMME's files could not be read" in summary) == (month in ("2025-07", "2025-09")), month
            if month == "2026-02":
                assert_picks_up_nmme(service, command)
            rain = result(service.home, "impacts/rainfall")
            if month in ("2025-03", "2025-04"):
                assert "503" in rain.attrs["absent"]
            else:
                assert rain.attrs["record"] == f"1991-01 to {month}"
                assert rain.probability.notnull().all()
            if month in ("2025-05", "2026-02"):
                service.wait(days=10)
                assert_idle(service, command)
                # Early in the next month SST is due, but not yet out.
                service.wait(days=11)
                service.run(command)
                assert server.log
                assert_idle(service, command)
        service.assert_equals_a_cold_run(tmp_path / "cold")

        service.wait(days=55)
        assert STALE in service.run(command)
    assert service.issued() == months
    assert result(service.home, "issued").real_time.values.tolist() == [1] * 13
    # Of NMME's starts, the one that was missed came a month later, and one is damaged.
    assert result(service.home, "outside").sizes["init"] == 13
    # Of CPC's percentiles, one issue was never served, one had the wrong year, and one is damaged.
    assert result(service.home, "official")["quantiles"].dropna("init").sizes["init"] == 11
