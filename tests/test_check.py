"""`ninocast check` against the loopback imitation."""

import re

import pytest
import yaml
from downloads import ERSST, EVERY_SOURCE, set_month
from provider_files import small_fields
from providers import Providers, no_network

from pipeline.cli.main import main


@pytest.fixture
def check(site, tmp_path, capsys, monkeypatch):
    """Run the command in March 2001. Return its exit code, each field's last two cells, and all that it printed."""
    set_month(monkeypatch, "2001-03")

    def run(data=None, **download):
        config = {"data": data, "download": site.settings(**download)}
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
        code = main(["check", "--directory", str(tmp_path)])
        text = capsys.readouterr().out
        rows = [re.split(r"  +", line) for line in text.partition("\n\n")[0].splitlines()[1:]]
        return code, {row[0]: tuple(row[2:]) for row in rows}, text

    return run


def only(field, source):
    return {"slp": None, "wind": None, "heat": None, field: {"source": source}}


@pytest.mark.parametrize(("field", "source"), EVERY_SOURCE)
def test_every_provider_tells_its_newest_month(site, check, field, source):
    site.server.publish("2000-12", field)
    code, rows, _ = check(only(field, source))
    assert (code, rows[field][0]) == (0, "2000-12")
    assert (site.server.jobs, site.cache.exists()) == ([], False)


def test_when_all_is_well_there_is_only_the_table(site, check):
    site.server.publish("2001-01", "heat")
    code, rows, text = check()
    assert rows == dict.fromkeys(["sst", "slp", "wind"], ("2001-02", "works")) | {"heat": ("2001-01", "works")}
    assert (code, len(text.splitlines())) == (0, 5)


def test_a_provider_that_stopped_years_ago_is_found_in_few_requests(site, check, monkeypatch):
    set_month(monkeypatch, "2026-12")
    site.server.publish("2000-11", "slp")
    code, rows, text = check(only("slp", "core"))
    assert (code, rows) == (0, {"sst": ("2001-02", "OUT OF DATE"), "slp": ("2000-11", "works")})
    assert "ersst_ncei" in text
    assert "slp: It ends 3 months before SST, where data.slp.latency expects 0" in text
    assert len(site.server.log) < 35


def test_each_failure_has_its_cause_and_remedy_and_spares_the_others(site, check):
    site.server.fail("godas", 503)
    site.server.fail("mnmean", "page")
    code, rows, text = check(core_slp="PRMSL:mean sea level")
    assert (code, [state for _, state in rows.values()]) == (1, ["FAILS", "FAILS", "works", "FAILS"])
    assert re.search(r"sst: .*web page.*a run stops.*ersst_ncei", text)
    assert re.search(r"slp: .*download\.core_slp.*'MSLET:mean sea level'", text)
    assert re.search(r"heat: .*HTTP 503.*goes on without heat.*data\.heat\.source to pmel", text)


def test_an_unfinished_month_is_passed_over(site, check):
    path = "/core/month/pgb/2001/pgb.200102.idx"
    site.server.overrides[path] = site.server.body(path).replace(b"224@", b"16@")
    _, rows, text = check(only("slp", "core"))
    assert rows["slp"] == ("2001-01", "works")
    assert "a mean of 16 samples" in text


def test_no_network_no_key_and_local_files(check, monkeypatch):
    monkeypatch.delenv("CDSAPI_KEY")
    data = {"slp": {"source": "era5"}, "wind": {"source": "sample"}, "heat": {"path": "absent.nc"}}
    code, rows, text = check(data, **no_network())
    assert (code, [state for _, state in rows.values()]) == (1, ["FAILS", "FAILS", "1 found, not opened", "FAILS"])
    assert all(cause in text for cause in ("Check the network", "needs your key", "matches 'absent.nc'"))


def test_little_of_a_large_file_is_read(site, check):
    with Providers(small_fields("1999-01", 26, n_lat=100, n_lon=200)) as server:
        site.server = server
        assert check(only("sst", "ersst"))[1] == {"sst": ("2001-02", "works")}
        assert sum(request.n_bytes for request in server.log) < len(server.body(ERSST)) / 5
        server.ranges = False
        assert check(only("sst", "ersst"))[1] == {"sst": ("2001-02", "works")}


def test_the_last_month_of_a_file_as_psl_publishes_it(site, check, shared, monkeypatch):
    set_month(monkeypatch, "2015-03")
    site.server.overrides["/psl/godas/sshg.2014.nc"] = (shared / "as-published/godas/sshg.2014.nc").read_bytes()
    assert check(only("heat", "godas"))[1]["heat"] == ("2014-12", "works")
    assert sum(request.n_bytes for request in site.server.log) < 300_000
