"""What the tests of downloading share: a loopback server with a cache, and ways to look at the outcome."""

from datetime import datetime

import numpy as np
import pytest
from provider_files import small_fields
from providers import CDS_KEY, Providers

from pipeline.config.data import SOURCES, FieldSource
from pipeline.config.download import Download
from pipeline.io.field import read_field
from pipeline.sources import client, era5, freshness, transfer
from pipeline.sources.fetch import fetch

FIELDS = small_fields("2000-09", 30)
EVERY_SOURCE = [(field, source) for field, sources in SOURCES.items() for source in sources if source != "sample"]
FIRST_PAUSE = client._FIRST_PAUSE
ERSST = "/psl/noaa.ersst.v6/sst.mnmean.nc"


class Site:
    """A server, whose record runs from 2000-09 to 2001-02 at first, and a cache."""

    def __init__(self, server, cache):
        self.server, self.cache = server, cache

    def settings(self, **changes):
        return self.server.download | {"cache": str(self.cache), "retries": 1} | changes

    def fetch(self, field, source=None, until=None, **changes):
        return fetch(
            field, FieldSource(source=source or SOURCES[field][0]), Download(**self.settings(**changes)), until
        )


@pytest.fixture(name="site")
def site_fixture(tmp_path, monkeypatch):
    monkeypatch.setattr(client, "_FIRST_PAUSE", 0.001)
    monkeypatch.setattr(era5, "_FIRST_POLL", 0.001)
    monkeypatch.setattr(transfer, "_CHUNK_BYTES", 1024)
    # No key of the person who runs the tests may be found.
    monkeypatch.setenv("HOME", str(tmp_path))
    for variable in (*era5._KEY_VARIABLES, *era5._KEY_FILES):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("CDSAPI_KEY", CDS_KEY)
    monkeypatch.setenv("no_proxy", "*")
    with Providers(FIELDS, through="2001-02") as server:
        yield Site(server, tmp_path / "cache")


def state(fetched):
    return {path.name: (path.stat().st_mtime_ns, path.read_bytes()) for path in fetched.files}


def changed(before, fetched):
    return [name for name, now in state(fetched).items() if before.get(name) != now]


def gets(server, ending):
    return [request for request in server.log if request.method == "GET" and request.path.endswith(ending)]


def assert_holds(fetched, field, n_months, expected=None):
    read = read_field(fetched.files, field)
    expected = (expected or FIELDS[field]).isel(time=slice(n_months))
    np.testing.assert_array_equal(read.time, expected.time)
    for name in expected:
        np.testing.assert_allclose(read[name], expected[name], atol=1e-3)


@pytest.fixture(name="pauses")
def pauses_fixture(site, monkeypatch):
    """The pauses, of their real lengths, that downloads ask for. None is waited out."""
    asked = []
    monkeypatch.setattr(client, "_FIRST_PAUSE", FIRST_PAUSE)
    monkeypatch.setattr(client.Client, "pause", lambda self, seconds=0: seconds > 0 and asked.append(seconds))
    return asked


def set_time(monkeypatch, time):
    """Make the package believe that it is a time in UTC, such as 2001-03-05T12:00."""
    monkeypatch.setattr(freshness, "now", lambda: datetime.fromisoformat(f"{time}Z"))


def set_month(monkeypatch, month):
    set_time(monkeypatch, f"{month}-15T12:00")
