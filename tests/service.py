"""One folder in service: providers on loopback that publish month after month, a pretended clock, and real commands."""

import json
import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

import nmme_files
import xarray as xr
from cpc_pages import HEADINGS, publish
from runs import BIN, call, configure, kill_when, result

from pipeline.config.load import WORKFLOW
from pipeline.months import month_text, to_months

CLOCK = Path(__file__).parent / "clock"
STALE = "The SST is out of date"


class Service:
    """A `home` with some `config`, on a `server`. A `command` is "ninocast" or "snakemake"."""

    def __init__(self, home, config, server):
        self.config = config | {"download": server.download | {"retries": 0} | config.get("download", {})}
        self.home = configure(home, self.config)
        self.server = server
        self.time = self.newest = None

    def publish(self, month, nmme=True):
        """Go on to the 12th of the next month, when every provider has `month`, except that heat is a month late.

        NMME has its forecasts from that month, unless `nmme` is false.
        """
        number = int(to_months(month))
        self.newest = month
        self.time = datetime.fromisoformat(f"{month_text(number + 1)}-12").replace(tzinfo=UTC)
        self.server.publish(month)
        self.server.publish(month_text(number - 1), "heat")
        publish(self.server, **dict.fromkeys(HEADINGS, month_text(number + 1)))
        if nmme:
            nmme_files.publish(self.server, month)

    def wait(self, **span):
        self.time += timedelta(**span)

    def _words(self, command, home):
        if command == "ninocast":
            return ["ninocast", "run", "--directory", home, "--cores", "2"]
        config = home / "config.yaml"
        return ["snakemake", "--cores", "8", "-s", WORKFLOW / "Snakefile", "-d", home, "--configfile", config]

    def _environment(self):
        self.wait(minutes=1)
        return os.environ | {"PYTHONPATH": str(CLOCK), "PRETENDED_TIME": self.time.isoformat(), "NO_COLOR": "1"}

    def run(self, command, *options, home=None):
        """Run a command, and return what it printed. The server's log then holds only its requests."""
        self.server.log.clear()
        done = call(*self._words(command, home or self.home), *options, env=self._environment())
        assert done.returncode == 0, done.stdout
        return done.stdout

    def update(self, command, *options):
        """Run a command, and check that it forecasts from the newest month. Return the last month of each field."""
        printed = self.run(command, *options)
        assert f"outlook from data to {self.newest}" in printed
        assert STALE not in printed
        forecast = result(self.home, "forecast")
        assert month_text(int(to_months(forecast.init)[0])) == self.newest
        return {name: field["last"] for name, field in json.loads(forecast.attrs["fields"]).items()}

    def kill(self, command, pattern):
        """Start a command, and kill it as soon as it has written a file that matches a pattern."""
        program, *words = self._words(command, self.home)
        kill_when(self.home, pattern, words=[BIN / program, *words], env=self._environment())

    def nmme_age(self):
        """Return the months by which NMME's newest forecast of Niño 3.4 is older than ours."""
        return float(result(self.home, "outside").age.sel(entry="nmme", region="nino34"))

    def issued(self):
        """List the start of each forecast in the archive."""
        return [path.name[:7] for path in sorted(self.home.glob("issued/*.nc"))]

    def assert_equals_a_cold_run(self, empty):
        """Run in an empty folder, with downloads of its own, and compare all results but those on what was issued."""
        self.run("snakemake", home=configure(empty, self.config))
        names = {path.stem for path in empty.glob("results/*.nc")} - {"issued", "official", "outside"}
        names |= {f"impacts/{path.stem}" for path in empty.glob("results/impacts/*.nc")}
        assert {"hindcast", "forecast", "skill", "maps", "attribution"} <= names
        for name in names:
            xr.testing.assert_equal(result(self.home, name), result(empty, name))
        if "outside" in self.config:
            ours, cold = (result(each, "outside").isel(init=-1) for each in (self.home, empty))
            xr.testing.assert_equal(ours.consensus, cold.consensus)
