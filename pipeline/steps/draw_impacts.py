"""Draw each entry of ``impacts``, and put it into words."""

import json
import warnings
from pathlib import Path
from typing import Any

import xarray as xr

from pipeline.config.impacts import Impact
from pipeline.errors import InputError
from pipeline.io.netcdf import read_netcdf
from pipeline.notices import notify
from pipeline.report.figures.impacts import impact_plates
from pipeline.report.gallery import Plate, render, save_group
from pipeline.report.impacts import Target, lost_section, section
from pipeline.report.stamp import Stamp
from pipeline.steps.job import Job
from pipeline.steps.leaf import reason_for


def _drawn(name: str, entry: Impact, path: Path) -> tuple[dict[str, Any], list[Plate]]:
    """Return an entry's words and figures."""
    dataset = read_netcdf(path, without="hindcast")
    if "absent" in dataset.attrs:
        raise InputError(dataset.attrs["absent"])
    for text in json.loads(dataset.attrs["target_notices"]):
        notify("impacts", text, routine=True)
    target = Target(name, entry, dataset)
    plates = list(impact_plates(target))
    # Some faults show only when a figure is drawn. In `save_group` they would cost the whole page.
    for plate in plates:
        render(plate.figure)
    return section(target), plates


def run(job: Job) -> None:
    """Write the figure group ``impacts`` with the words of its sections, and a file that holds only their notices."""
    # A user's name may hold letters that the figures' font lacks.
    warnings.filterwarnings("ignore", "Glyph .* missing from")
    sections = []
    plates: list[Plate] = []
    for (name, entry), path in zip(job.config.impacts.items(), job.input["impacts"], strict=True):
        try:
            words, own = _drawn(name, entry, path)
            plates += own
        except Exception as error:
            words = lost_section(name, entry, reason_for(error, job))
            notify("absent_impact", f"“{words['title']}” is left out. {words['absent']}")
        sections.append(words)
    save_group(job.output["figures"], plates, Stamp.of(job.load("observed")), sections=sections)
    job.save("notices", xr.Dataset(), "The notices of the impacts")
