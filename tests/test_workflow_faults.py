"""Runs that are cut short, or cannot have their data."""

import json
import resource

import pytest
from providers import Providers, no_network
from runs import (
    STEPS,
    assert_equals_a_cold_run,
    call,
    configure,
    kill_when,
    ninocast_run,
    rules_run,
    run_steps,
    snakemake,
    times,
)
from synthetic import LEAN, ocean, small_config, until

from pipeline.config import layout
from pipeline.errors import InputError
from pipeline.io.netcdf import read_netcdf
from pipeline.notices import stored_notices

# A group is handed out early, so this slow file runs beside the other one and not after it.
pytestmark = pytest.mark.xdist_group("faults")

FIELDS = ocean(1991, 2002)


def test_without_a_network_the_run_stops_with_one_message(tmp_path):
    configure(tmp_path, {"download": no_network() | {"retries": 0}})
    plain, own = snakemake(tmp_path, check=False), call("ninocast", "run", "--directory", tmp_path)
    assert (plain.returncode, own.returncode) == (1, 2)
    assert rules_run(plain.stdout) <= {"mark_time", "open_cache", "download", "clean"}
    for done in (plain, own):
        assert "Traceback" not in done.stdout
        (message,) = [line for line in done.stdout.splitlines() if line.startswith("ninocast: ") and "NOAA PSL" in line]
        assert "data.sst.path" in message
        assert "--sample" in message


def test_a_changed_request_fetches_every_field_and_so_does_the_run_after_an_outage(tmp_path):
    with Providers(FIELDS) as server:
        download = server.download | {"retries": 0, "since": "2000-01"}
        snakemake(configure(tmp_path, {"download": download, "until": "2002-03"}), "anomalies")
        configure(tmp_path, {"download": download | {"cache": "other"}, "until": "2002-05"})
        server.fail("core", 503)
        assert "Wind is left out" in snakemake(tmp_path, "work/sources/wind.json", "work/sources/slp.json").stdout
        server.mend()
        snakemake(tmp_path, "anomalies")
    fields = json.loads((tmp_path / "work/provenance.json").read_text())["fields"]
    assert [each["last"] for each in fields.values()] == ["2002-05"] * 4


def test_a_mistyped_key_stops_snakemake_with_a_suggestion(tmp_path):
    done = snakemake(configure(tmp_path, {"hindcast": {"strat": "2002-01"}}), check=False)
    assert done.returncode != 0
    assert "config.yaml: hindcast: unknown key 'strat'; did you mean 'start'?" in done.stdout
    assert "Traceback" not in done.stdout


def test_a_field_that_cannot_be_had_is_left_out_loudly_unless_required(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    with Providers(FIELDS) as server:
        server.fail("godas", 404)
        values = {"data": {"slp": None, "wind": None}, "download": server.download}
        config = small_config(**values)
        for field in ("sst", "heat"):
            run_steps(config, "download", "clean", field=field)
        assert "heat is left out" in caplog.text
        run_steps(config, *STEPS[: STEPS.index("predictors") + 1])
        notices = stored_notices(read_netcdf(layout.staged("predictors", "region")).attrs)
        (lost,) = (each for each in notices if (each.kind, each.severity) == ("absent_field", "warning"))
        assert "GODAS" in lost.text
        values["download"] |= {"require_all": True}
        with pytest.raises(InputError, match="GODAS"):
            run_steps(small_config(**values), "download", field="heat")


def assert_nothing_half_written(directory):
    for path in directory.glob("[wri]*/**/[!.]*.nc"):
        read_netcdf(path)
    for path in directory.glob("work/**/[!.]*.json"):
        json.loads(path.read_text())


def test_kills_and_a_full_disk_leave_nothing_half_done_and_local_files_may_grow(tmp_path):
    home = configure(tmp_path / "home", LEAN)
    until(FIELDS, "2002-10")["sst"].to_netcdf(home / "sst.nc")

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    full = call("ninocast", "run", "--directory", home, preexec_fn=small_disk)
    assert full.returncode == 1
    assert "free space" in full.stdout
    assert "Traceback" not in full.stdout
    moments = [
        ("work/fields/sst.nc", 0.02),
        ("work/eeofs/*", 0),
        ("work/models/*/*fit-*", 0),
        ("issued/*", 0),
        ("results/figures/*skill*", 0),
    ]
    for pattern, delay in moments:
        kill_when(home, pattern, delay)
        assert_nothing_half_written(home)

    fits = times(home, "work/models/*/fit-*")
    FIELDS["sst"].sel(time=["2002-11-01"]).to_netcdf(home / "sst_november.nc")
    assert "outlook from data to 2002-11" in ninocast_run(home).stdout
    assert times(home, "work/models/*/fit-*") == fits
    assert_equals_a_cold_run(home, tmp_path)
