"""Every provider against the loopback imitation: first downloads, updates, and each way of failing."""

import errno
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest
import requests
from downloads import ERSST, EVERY_SOURCE, FIELDS, assert_holds, changed, gets, set_month, state
from provider_files import small_fields
from providers import Providers, no_network

from pipeline.config.data import FieldSource
from pipeline.config.download import Download
from pipeline.errors import InputError
from pipeline.io.field import read_field
from pipeline.sources import client, noaa
from pipeline.sources.core import Core
from pipeline.sources.fetch import fetch


@pytest.mark.parametrize(("field", "source"), EVERY_SOURCE)
def test_first_download_then_nothing_new_then_a_month_then_no_network(site, field, source):
    first = site.fetch(field, source)
    before = state(first)
    site.server.mend()
    assert site.fetch(field, source) == first
    assert (first.warning, site.server.sent, changed(before, first)) == (None, [], [])

    site.server.publish("2001-03")
    updated = site.fetch(field, source)
    assert changed(before, updated) == [updated.files[-1].name]
    depth = 130 + FIELDS["heat"].mean(["lat", "lon"], keepdims=True)
    assert_holds(updated, field, 7, depth if source == "pmel" else None)

    offline = site.fetch(field, source, **no_network())
    assert offline.files == updated.files
    assert all(text in offline.warning for text in (first.provider, "cannot be reached", "2000-09 to 2001-03"))


@pytest.mark.parametrize(("field", "source"), [pair for pair in EVERY_SOURCE if pair[1] != "era5"])
def test_a_revised_month_changes_one_file(site, field, source):
    before = state(site.fetch(field, source))
    site.server.revise(field, "2000-10", 0.5)
    assert len(changed(before, site.fetch(field, source))) == 1


def test_the_sample_and_local_files_ask_nobody(site):
    sample = site.fetch("sst", "sample")
    local = fetch("sst", FieldSource(source="ersst", path=str(sample.files[0])), Download(**site.settings()))
    assert (local.files, local.provider, site.server.log) == (sample.files, "local files", [])


# The extent of the record


def test_since_and_until_bound_the_requests(site):
    fetched = site.fetch("slp", since="2000-11", until="2000-12")
    assert [path.name for path in fetched.files] == ["pgb.200011.grb", "pgb.200012.grb"]
    assert {request.path[-10:-4] for request in site.server.log} == {"200011", "200012"}
    assert site.fetch("slp", since="2000-11", until="2000-11", **no_network()).files == fetched.files[:1]
    for wider in ({"since": "2000-11"}, {"until": "2000-12"}):
        with pytest.raises(InputError, match="cannot be reached"):
            site.fetch("slp", **wider, **no_network())
    with pytest.raises(InputError, match="would begin in 1980-01"):
        site.fetch("heat", since="1950-01", until="1975-01")


def test_a_mirror_that_begins_late_is_searched_once(site):
    fetched = site.fetch("slp", since="1990-01")
    assert len(fetched.files) == 6
    assert "nothing before 2000-09" in fetched.warning
    site.server.mend()
    assert site.fetch("slp", since="1990-01") == fetched
    assert min(request.path for request in site.server.log).endswith("200008.idx")
    assert site.fetch("slp", since="1990-01", **no_network()).files == fetched.files
    with pytest.raises(InputError, match="404"):
        site.fetch("slp", since="1990-01", until="1991-01")


def test_old_revisions_are_found_on_request_or_when_they_reach_the_recent_months(site):
    site.server.publish("2001-12")
    before = state(site.fetch("slp"))
    site.server.revise("slp", "2000-09", 1)
    assert changed(before, site.fetch("slp")) == []
    fetched = site.fetch("slp", recheck_all=True)
    assert changed(before, fetched) == ["pgb.200009.grb"]
    before = state(fetched)
    for month in ("2000-11", "2000-12", "2001-01"):
        site.server.revise("slp", month, 1)
    site.server.fail("200011", 500)
    assert "HTTP 500" in site.fetch("slp").warning
    site.server.mend()
    assert changed(before, site.fetch("slp")) == ["pgb.200011.grb", "pgb.200012.grb", "pgb.200101.grb"]


def test_sst_may_have_no_gap(site):
    site.server.fail("200012", 404)
    fetched = site.fetch("sst", "ersst_ncei")
    assert len(fetched.files) == 3
    assert "2000-12 is missing" in fetched.warning
    site.server.publish("2002-01")
    with pytest.raises(InputError, match=r"2000-12 is missing.*download\.since"):
        site.fetch("sst", "ersst_ncei", cache=str(site.cache / "other"))
    site.server.mend()
    assert_holds(site.fetch("sst", "ersst_ncei"), "sst", 17)


def test_godas_is_asked_in_parallel_and_about_old_years_once_a_quarter(site, monkeypatch):
    def years_asked(month):
        set_month(monkeypatch, month)
        server.log.clear()
        return changed(before, site.fetch("heat")), sorted(int(each.path[-7:-3]) for each in gets(server, ".nc"))

    with Providers(small_fields("1994-01", 8 * 12)) as server:
        site.server, server.delay = server, 0.05
        set_month(monkeypatch, "2001-12")
        server.fail("sshg", "slow")
        before = state(site.fetch("heat"))
        assert 2 <= server.most_at_once <= 3
        server.mend()
        server.revise("heat", "1995-06", 1)
        assert years_asked("2002-01") == ([], [2000, 2001])
        assert years_asked("2002-03") == (["sshg.1995.nc"], list(range(1994, 2003)))
        assert years_asked("2002-05")[1] == [2000, 2001, 2002]


def test_reanalysis_1_loses_its_unfinished_month(site, monkeypatch):
    monkeypatch.setattr(noaa, "_R1_LAST_MONTH", 2001 * 12)
    assert_holds(site.fetch("slp", "ncep_r1"), "slp", 5)


def test_wind_waits_for_both_components(site):
    path = "/psl/godas/vflx.2001.nc"
    site.server.overrides[path] = site.server.body(path)
    site.server.publish("2001-03")
    assert_holds(site.fetch("wind", "godas_stress"), "wind", 6)


def test_published_files_are_accepted(site, shared):
    site.server.overrides = {
        "/pmel/wwv.dat": (shared / "series/wwv.dat").read_bytes(),
        "/psl/godas/sshg.2014.nc": (shared / "as-published/godas/sshg.2014.nc").read_bytes(),
    }
    for month in ("200712", "200801"):
        data = (shared / f"as-published/ersst-ncei/ersst.v5.{month}.nc").read_bytes()
        site.server.overrides[f"/ncei/ersst.v6.{month}.nc"] = data
    depth = read_field(site.fetch("heat", "pmel").files, "heat").heat
    assert depth.shape == (561, 1, 1)
    assert float(depth[0, 0, 0]) == pytest.approx(2.609619e15 / 1.9758e13, rel=1e-3)
    assert len(site.fetch("heat", since="2014-01").files) == 1
    assert len(site.fetch("sst", "ersst_ncei", since="2007-12").files) == 2


# Servers that fail


@pytest.mark.parametrize("fault", [429, 500, 502, "cut", "stall", "silent", "drop", "short", "page", "empty"])
@pytest.mark.parametrize(("field", "pattern"), [("sst", "mnmean"), ("wind", r"200010\.grb")])
def test_a_passing_fault_is_retried(site, field, pattern, fault):
    clean = site.fetch(field, until="2000-10", cache=str(site.cache / "clean"))
    site.server.fail(pattern, fault, times=1, headers={"Retry-After": "0"})
    timeout = 0.3 if fault in ("stall", "silent") else 60
    fetched = site.fetch(field, until="2000-10", timeout=timeout, retries=5)
    assert fetched.warning is None
    assert [path.read_bytes() for path in fetched.files] == [path.read_bytes() for path in clean.files]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (503, "HTTP 503"),
        (403, "HTTP 403"),
        (404, "HTTP 404"),
        ("short", "is truncated"),
        ("page", "web page"),
        ("empty", "is empty"),
        ("garbled", "does not open"),
        ("redirect", "redirects endlessly"),
    ],
)
def test_a_lasting_fault_spares_the_cache_or_is_one_short_message(site, fault, cause):
    before = state(site.fetch("sst"))
    site.server.publish("2001-03")
    site.server.fail("mnmean", fault)
    fetched = site.fetch("sst")
    assert cause in fetched.warning
    assert "ersst_ncei" in fetched.warning
    assert state(fetched) == before
    shutil.rmtree(site.cache)
    with pytest.raises(InputError, match=rf"NOAA PSL.*{cause}.*sst\.path.*--sample.*ersst_ncei.*fresh") as error:
        site.fetch("sst")
    assert len(str(error.value)) < 400
    assert not list(site.cache.rglob("*.nc"))


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_obeyed(site, monkeypatch, as_date):
    pauses = []
    monkeypatch.setattr(client.Client, "pause", lambda self, seconds=0: pauses.append(seconds))
    wait = formatdate(time.time() + 80, usegmt=True) if as_date else "80"
    site.server.fail("mnmean", 429, times=1, headers={"Retry-After": wait})
    assert site.fetch("sst").warning is None
    assert 60 < max(pauses) <= 80
    site.server.fail("mnmean", 429, headers={"Retry-After": "3600"})
    assert "60 minutes" in site.fetch("sst").warning


@pytest.mark.parametrize("etags", [True, False])
def test_cuts_are_resumed_without_using_up_retries(site, etags):
    site.server.etags = etags
    site.server.fail("mnmean", "cut", times=3)
    fetched = site.fetch("sst", retries=0)
    assert fetched.files[0].read_bytes() == site.server.body(ERSST)
    assert [request.status for request in gets(site.server, ".nc")] == [200, 206, 206, 206]


@pytest.mark.parametrize(("revised", "status"), [(False, 206), (True, 200)])
def test_the_next_run_resumes_only_the_same_version(site, revised, status):
    site.server.fail("mnmean", "cut", times=1)
    site.server.fail("mnmean", 500)
    with pytest.raises(InputError, match="HTTP 500"):
        site.fetch("sst")
    site.server.mend()
    if revised:
        site.server.revise("sst", "2000-09", 1)
    assert site.fetch("sst").files[0].read_bytes() == site.server.body(ERSST)
    assert [request.status for request in gets(site.server, ".nc")] == [status]


def test_a_plain_mirror_without_ranges_or_etags(site):
    site.server.ranges = site.server.etags = False
    site.server.fail("200010.grb", "cut", times=1)
    before = state(fetched := site.fetch("wind"))
    assert_holds(fetched, "wind", 6)
    site.server.revise("wind", "2001-01", 1)
    assert changed(before, site.fetch("wind")) == ["flx.200101.grb"]


def test_a_file_that_lost_months_is_refused(site):
    before = state(site.fetch("sst"))
    site.server.publish("2000-12")
    fetched = site.fetch("sst")
    assert "has lost 2001-01" in fetched.warning
    assert state(fetched) == before


@pytest.mark.parametrize(
    ("field", "source", "path", "other", "cause"),
    [
        ("heat", "godas", "/psl/godas/sshg.2001.nc", "/psl/godas/sshg.2000.nc", "wrong month"),
        ("heat", "godas", "/psl/godas/sshg.2001.nc", "/psl/godas/uflx.2001.nc", "no variable 'sshg'"),
        ("slp", "core", "/core/month/pgb/2001/pgb.200101.grb", "/core/month/pgb/2001/pgb.200102.grb", "wrong month"),
        ("slp", "core", "/core/month/pgb/2001/pgb.200101.grb", ERSST, "no whole record"),
        ("heat", "pmel", "/pmel/wwv.dat", "/core/month/pgb/2001/pgb.200101.idx", "no rows"),
    ],
)
def test_another_file_under_the_right_name_is_refused(site, field, source, path, other, cause):
    before = state(site.fetch(field, source))
    site.server.overrides[path] = site.server.body(other)
    fetched = site.fetch(field, source)
    assert cause in fetched.warning
    assert state(fetched) == before


def test_a_table_cut_inside_a_row_is_refused(site):
    site.server.overrides["/pmel/wwv.dat"] = site.server.body("/pmel/wwv.dat")[:-2]
    with pytest.raises(InputError, match="cut short"):
        site.fetch("heat", "pmel")


@pytest.mark.parametrize("kind", ["refused", "no name", "name never resolves"])
def test_no_network(site, monkeypatch, kind):
    site.fetch("slp")
    release, look_ups = threading.Event(), []

    def look_up(*_):
        look_ups.append(kind)
        if kind != "no name":
            release.wait()
        raise socket.gaierror(socket.EAI_NONAME, "unknown")

    if "name" in kind:
        monkeypatch.setattr(socket, "getaddrinfo", look_up)
    changes = (no_network() if kind == "refused" else {}) | {"connect_timeout": 0.2, "timeout": 0.2}
    try:
        assert "cannot be reached" in site.fetch("slp", **changes).warning
        assert len(look_ups) <= 2 * 4  # Not again for each cached month.
        with pytest.raises(InputError, match=r"GODAS.*127\.0\.0\.1:\d+ cannot be reached.*data\.heat\.path"):
            site.fetch("heat", **changes)
    finally:
        release.set()


def test_without_a_network_only_a_hiccup_is_waited_for(site, pauses):
    with pytest.raises(InputError, match=r"cannot be reached.*next run asks for it again"):
        site.fetch("sst", retries=Download().retries, **no_network())
    assert pauses == [2, 8]


def test_a_name_that_is_not_found_at_first_is_looked_up_again(site, monkeypatch):
    real, failures = socket.getaddrinfo, [socket.gaierror(socket.EAI_AGAIN, "try again")] * 2

    def look_up(*arguments):
        if failures:
            raise failures.pop()
        return real(*arguments)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    assert site.fetch("sst", retries=Download().retries).warning is None


@pytest.mark.parametrize("fault", [502, "garbled", "short", "drop"])
def test_psl_is_waited_for_and_the_user_is_told(site, pauses, capsys, fault):
    site.server.fail("mnmean", fault, times=4)
    assert site.fetch("sst", retries=Download().retries).warning is None
    assert pauses == [2, 8, 32, 60]
    assert re.search(r"(?m)^sst from NOAA PSL.*sst\.mnmean\.nc.*; trying again in 60 s$", capsys.readouterr().err)


@pytest.mark.parametrize("fault", ["empty", "page"])
def test_a_new_year_that_holds_no_data_yet_is_not_waited_for(site, pauses, fault):
    site.server.fail("sshg.2001", fault)
    assert_holds(site.fetch("heat", retries=Download().retries), "heat", 4)
    assert pauses == [2]


def test_an_outage_midway_is_waited_for_once_and_not_for_each_file(site, pauses):
    site.server.fail(r"20001\d|2001", 500)
    with pytest.raises(InputError, match=r"200010\.idx: HTTP 500"):
        site.fetch("slp", retries=Download().retries)
    assert 1 <= pauses.count(60) <= Core.workers


@pytest.mark.parametrize("fault", [503, 429, "page", "drop", "silent"])
@pytest.mark.parametrize("field", ["sst", "slp", "heat"])
def test_a_provider_that_fails_from_the_start_is_given_up_in_time(site, pauses, monkeypatch, field, fault):
    def silent(*_):
        pauses.append(Download().timeout)
        raise requests.ReadTimeout

    # The clock is the sum of the pauses, so the files are fetched one after another.
    monkeypatch.setattr(client, "time", SimpleNamespace(monotonic=lambda: sum(pauses)))
    monkeypatch.setattr(Core, "workers", 1)
    if fault == "silent":
        monkeypatch.setattr(client.Client, "_send", silent)
    site.server.fail("", fault)
    with pytest.raises(InputError):
        site.fetch(field, retries=Download().retries)
    # A server that asks for a pause is there, and gets its minute before each of the four retries.
    assert 2 <= sum(pauses) <= {"page": 10, 429: 240}.get(fault, 125)


def test_pauses_that_a_server_asks_for_do_not_use_up_the_patience(site, pauses, monkeypatch):
    monkeypatch.setattr(client, "time", SimpleNamespace(monotonic=lambda: sum(pauses)))
    site.server.fail("mnmean", 429, times=4)
    assert site.fetch("sst", retries=4).warning is None
    assert pauses == [60] * 4


@pytest.mark.parametrize("fault", ["trickle", "endless"])
def test_a_reply_that_trickles_in_is_broken_off(site, fault):
    site.server.fail("mnmean", fault)
    with pytest.raises(InputError, match=r"sst\.mnmean\.nc: the reply came too slowly"):
        site.fetch("sst", timeout=0.2, connect_timeout=0.1)
    assert len(gets(site.server, ".nc")) == 2


def test_a_file_may_outlast_the_deadline_while_it_keeps_coming(site):
    site.server.fail("mnmean", "steady")
    fetched = site.fetch("sst", timeout=0.5, connect_timeout=0.1, retries=0)
    assert fetched.files[0].read_bytes() == site.server.body(ERSST)
    assert len(gets(site.server, ".nc")) == 1


def test_requests_are_spaced_once_a_server_has_asked_for_less(site, pauses, monkeypatch):
    monkeypatch.setattr(client, "time", SimpleNamespace(monotonic=lambda: sum(pauses)))
    monkeypatch.setattr(Core, "workers", 1)
    site.fetch("wind")
    assert pauses == []
    site.server.fail("200010.idx", 429, times=1, headers={"Retry-After": "200"})
    assert site.fetch("slp").warning is None
    asked, *gaps = pauses
    assert (asked, gaps[0], len(gaps) > 8) == (200, 2, True)
    assert all(0.9 * before < after < before for before, after in pairwise(gaps))


def test_a_server_that_is_slow_to_answer_is_there(site):
    site.server.delay = 0.8
    site.server.fail("mnmean", "slow", method=None)
    assert site.fetch("sst", connect_timeout=0.6).warning is None


def test_a_server_that_never_answers_is_given_up(site):
    site.server.fail("mnmean", "silent", method=None)
    with pytest.raises(InputError, match="fell silent"):
        site.fetch("sst", connect_timeout=0.6, timeout=0.05)


def test_a_mirrors_password_is_neither_shown_nor_stored(site):
    assert site.fetch("sst", psl_url=site.server.url.replace("//", "//me:secret@") + "/psl").warning is None
    warning = site.fetch("sst", psl_url=no_network()["psl_url"].replace("//", "//me:secret@")).warning
    assert "secret" not in warning + (site.cache / "ersst/sst/record.json").read_text()


# The cache


def test_an_interrupted_first_download_does_not_count_and_is_continued(site):
    site.server.fail("sshg.2001", 500)
    with pytest.raises(InputError, match="next run continues"):
        site.fetch("heat")
    with pytest.raises(InputError, match="cannot be reached"):
        site.fetch("heat", **no_network())
    site.server.mend()
    assert_holds(site.fetch("heat"), "heat", 6)
    assert site.server.sent == ["/psl/godas/sshg.2001.nc"]


def test_a_damaged_cache_is_mended(site):
    before = state(fetched := site.fetch("slp"))
    fetched.files[1].write_bytes(b"GRIB")
    fetched.files[2].unlink()
    with pytest.raises(InputError):
        site.fetch("slp", **no_network())
    (fetched.files[0].parent / "record.json").write_text('{"format": 1, "fil')
    assert changed(before, site.fetch("slp")) == ["pgb.200010.grb", "pgb.200011.grb"]


def test_a_copied_cache_serves_offline_and_a_later_format_is_refused(site):
    site.fetch("heat")
    copy = shutil.copytree(site.cache, site.cache.with_name("copy"), copy_function=shutil.copy)
    assert_holds(site.fetch("heat", cache=str(copy), **no_network()), "heat", 6)
    (copy / "godas/heat/record.json").write_text('{"format": 2, "files": []}')
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        site.fetch("heat", cache=str(copy))


@pytest.mark.parametrize(("owner", "call"), [(os, "fsync"), (Path, "write_bytes")])
def test_a_full_disk(site, monkeypatch, owner, call):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = state(site.fetch("heat"))
    site.server.publish("2001-03")
    with monkeypatch.context() as patch:
        patch.setattr(owner, call, full)
        fetched = site.fetch("heat")
        with pytest.raises(InputError, match=r"No space left.*download\.cache"):
            site.fetch("sst")
    assert "No space left" in fetched.warning
    assert state(fetched) == before
    assert_holds(site.fetch("heat"), "heat", 7)


# Forks once for each moment, so that the imports are paid once. The child dies at its nth operation on the cache.
KILLER = """
import itertools, json, os, signal, sys
from pipeline.config.data import FieldSource
from pipeline.config.download import Download
from pipeline.sources.fetch import fetch
import cftime, netCDF4, xarray
xarray.backends.list_engines()
xarray.DataArray([0])[:1]
settings = json.loads(sys.argv[1])
for moment in itertools.count(1, 2):
    if os.fork() == 0:
        cache, count = f"{settings['cache']}/{moment}", itertools.count(1)
        def hook(event, details):
            if event in ("open", "os.rename", "os.remove") and cache in str(details[0]) and next(count) == moment:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(hook)
        fetch("heat", FieldSource(source="godas"), Download(**settings | {"cache": cache}), "2001-02")
        os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_kill_at_any_moment(site):
    subprocess.run([sys.executable, "-c", KILLER, json.dumps(site.settings())], check=True)
    whole = [site.server.body(f"/psl/godas/sshg.{year}.nc") for year in (2000, 2001)]
    caches = list(site.cache.iterdir())
    assert len(caches) > 10
    for cache in caches:
        assert all(path.read_bytes() in whole for path in cache.glob("godas/heat/*.nc"))
        try:
            offline = site.fetch("heat", until="2001-02", cache=str(cache), **no_network()).files
        except InputError:
            offline = []
        assert len(offline) in (0, 2)
        assert [path.read_bytes() for path in site.fetch("heat", until="2001-02", cache=str(cache)).files] == whole


def test_runs_that_share_a_cache_fetch_each_file_once(site):
    with ThreadPoolExecutor() as pool:
        one, two, other = pool.map(site.fetch, ["slp", "slp", "wind"])
    assert (one, one.warning, other.warning) == (two, None, None)
    assert sum(request.status == 206 for request in site.server.log) == 6 + 6
