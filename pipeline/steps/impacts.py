"""Give a target's chances, and score them."""

from pathlib import Path

import xarray as xr

from pipeline.briefing.impacts.results import impact
from pipeline.briefing.impacts.table import impact_csv
from pipeline.errors import InputError
from pipeline.files import write_text
from pipeline.io.netcdf import write_netcdf
from pipeline.notices import notice_attrs
from pipeline.steps.job import Job
from pipeline.steps.leaf import reason_for

_TITLE = "The chances of a low, a normal and a high season, from the outlook"


def _write(job: Job, table: Path) -> None:
    config = job.config
    (entry,) = config.impacts.values()
    read = job.load("target")
    if "absent" in read.attrs:
        raise InputError(read.attrs["absent"])
    regions = list(dict.fromkeys([config.headline, *entry.regions]))
    dataset, past = impact(config, read["target"], job.load("hindcast"), job.load("observed")["index"], regions)
    dataset.attrs |= notice_attrs(job.notices) | {
        "provider": read.attrs["provider"],
        "target_notices": read.attrs["notices"],
    }
    write_netcdf(dataset, job.output["impact"], _TITLE, some_leads=past)
    if "lat" not in dataset.dims:
        write_text(table, impact_csv(dataset))


def run(job: Job) -> None:
    """Write ``impacts/NAME.nc``, which is empty but for the attribute ``absent`` if anything fails."""
    table = Path(job.params["table"])
    table.unlink(missing_ok=True)
    try:
        _write(job, table)
    except Exception as error:
        job.save("impact", xr.Dataset(attrs={"absent": reason_for(error, job)}), _TITLE)
