"""Five months in service, across a January, by the real commands. `make rehearsal` runs a longer and fuller year."""

import shutil

import nmme_files
import pytest
from providers import Providers
from runs import result, times
from service import STALE, Service
from synthetic import LEAN, ocean

from pipeline.config.load import merged

# Larger groups start first, and this long test should not be left to the end.
pytestmark = pytest.mark.xdist_group("python")

CONFIG = merged(LEAN, {"hindcast": {"start": "2002-01"}, "models": {"lim": {"yearly": True}}}) | {
    "data": {"slp": None, "wind": None},
    "outside": {"nmme": {"source": "nmme"}},
}


def test_every_month_arrives_whatever_failed_before(tmp_path):
    with Providers(ocean(1991, 2003)) as server:
        service = Service(tmp_path / "home", CONFIG, server)
        home = service.home

        # Heat is down for the first two months.
        server.fail("godas", 503)
        service.publish("2002-10")
        assert service.update("ninocast") == {"sst": "2002-10"}
        service.publish("2002-11")
        shutil.rmtree(home / ".snakemake")  # As when a folder is copied without its hidden files.
        assert service.update("snakemake") == {"sst": "2002-11"}

        # It is back, and the month's first run is killed.
        server.mend()
        service.publish("2002-12")
        service.kill("ninocast", "work/predictors/*")
        assert service.update("ninocast") == {"sst": "2002-12", "heat": "2002-11"}

        # In January, a month that the models have learned from is revised, and files from earlier months are damaged.
        server.revise("sst", "1998-03", 0.3)
        server.revise("heat", "2002-08", 0.01)
        (damaged,) = home.glob("issued/2002-11*")
        for path in (damaged, *home.glob("work/models/*/fit-2001*")):
            path.write_bytes(path.read_bytes()[:3000])
        service.publish("2003-01")
        assert service.update("snakemake") == {"sst": "2003-01", "heat": "2002-12"}
        assert damaged.name in (home / "results/summary.txt").read_text("utf-8")

        fits = times(home, "work/models/*/fit-2003*")
        service.publish("2003-02", nmme=False)
        assert service.update("ninocast") == {"sst": "2003-02", "heat": "2003-01"}
        assert service.nmme_age() == 1

        # NMME comes a day later. Only the comparison and the report are made again.
        ours = times(home, "results/*cast.nc")
        nmme_files.publish(server, "2003-02")
        service.wait(days=1)
        assert "the 6 models in NMME" in " ".join(service.run("snakemake").split())
        assert service.nmme_age() == 0
        assert times(home, "results/*cast.nc") == ours
        assert times(home, "work/models/*/fit-2003*") == fits != {}
        service.assert_equals_a_cold_run(tmp_path / "cold")

        # No month is due, so nobody is asked.
        service.wait(days=10)
        assert "Nothing to be done" in service.run("snakemake")
        assert server.log == []

        # The providers fall silent. The forecast goes stale, and is not issued again, though all is fitted anew.
        server.fail("", 503)
        service.wait(days=45)
        assert STALE in service.run("snakemake", "--forceall")
        assert set(times(home, "work/models/*/fit-2003*").values()).isdisjoint(fits.values())
        assert service.issued() == ["2002-10", "2002-11", "2002-12", "2003-01", "2003-02"]
        assert result(home, "issued").sizes["init"] == 4
        assert result(home, "outside").sizes["init"] == 5
