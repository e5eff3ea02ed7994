"""The archive of simulations, as three made-up files on the loopback server."""

import hashlib

import pytest
from provider_files import small_fields
from providers import Providers, no_network

from pipeline.config.download import Download
from pipeline.errors import InputError
from pipeline.sources import archive
from pipeline.sources.archive import fetch_archive

FILES = {name: name.encode() * 2000 for name in ("eofs.nc", "pcs_a.nc", "pcs_b.nc")}


@pytest.fixture
def server(tmp_path, monkeypatch):
    table = tmp_path / "table"
    table.write_text("".join(f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in FILES.items()))
    monkeypatch.setattr(archive, "_TABLE", table)
    monkeypatch.setenv("no_proxy", "*")
    with Providers(small_fields()) as server:
        server.overrides = {f"/archive/{name}": data for name, data in FILES.items()}
        server.settings = Download(**server.download, cache=str(tmp_path / "cache"), retries=0)
        yield server


def held(paths):
    return {path.name: path.read_bytes() for path in paths}


def test_each_file_is_fetched_once_and_again_if_it_is_damaged(server):
    paths = fetch_archive(server.settings)
    assert list(held(paths).items()) == list(FILES.items())
    assert fetch_archive(server.settings.model_copy(update=no_network())) == paths
    paths[1].write_bytes(b"damaged")
    server.mend()
    assert held(fetch_archive(server.settings)) == FILES
    assert server.sent == ["/archive/pcs_a.nc"]


def test_the_next_run_continues_after_a_failure(server):
    server.fail("pcs_a", 500)
    with pytest.raises(InputError, match=r"pcs_a\.nc.*HTTP 500.*download\.archive_url"):
        fetch_archive(server.settings)
    server.mend()
    assert held(fetch_archive(server.settings)) == FILES
    assert server.sent == ["/archive/pcs_a.nc", "/archive/pcs_b.nc"]


def test_a_file_with_another_checksum_is_never_kept(server, tmp_path):
    server.fail("pcs_b", "garbled")
    with pytest.raises(InputError, match=r"pcs_b\.nc.*does not have the checksum"):
        fetch_archive(server.settings)
    assert not list(tmp_path.rglob("pcs_b.nc"))


def test_a_local_copy_is_verified_and_asks_nobody(server, tmp_path):
    with pytest.raises(InputError, match=r"eofs\.nc is missing; 3 of the 3"):
        fetch_archive(server.settings, tmp_path)
    for name, data in FILES.items():
        (tmp_path / name).write_bytes(data)
    assert fetch_archive(server.settings, tmp_path) == [tmp_path / name for name in FILES]
    (tmp_path / "pcs_b.nc").write_bytes(FILES["pcs_a.nc"])
    with pytest.raises(InputError, match=r"pcs_b\.nc differs from the published file; 1 of the 3"):
        fetch_archive(server.settings, tmp_path)
    assert (server.log, (tmp_path / "cache").exists()) == ([], False)


def test_the_table_matches_the_published_files(shared):
    assert len(fetch_archive(Download(**no_network()), shared / "simulations/as-published")) == 104
