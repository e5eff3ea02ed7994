"""Draw the papers' reproductions."""

import importlib
from collections.abc import Iterator

from pipeline.config.settings import Papers
from pipeline.months import to_months
from pipeline.report.gallery import Plate, save_group
from pipeline.report.words import month_name
from pipeline.steps.job import Job


def _plates(job: Job) -> Iterator[Plate]:
    for name in Papers.model_fields:
        charts = importlib.import_module(f"pipeline.report.papers.{name}").charts(job.load(name))
        for chart in charts:
            panels = [axes.get_title() or axes.get_title("left") or axes.get_ylabel() for axes in chart.figure.axes]
            alt = f"A figure with these panels: {'; '.join(dict.fromkeys(filter(None, panels)))}."
            yield Plate(chart.name, chart.figure, chart.caption, alt, f"papers/{name}.nc", name)


def run(job: Job) -> None:
    """Write the figure group ``papers``. Note the data's last month, since monthly updates do not redraw it."""
    last = int(to_months(job.load("sst").time)[-1])
    save_group(job.output["figures"], _plates(job), last=month_name(last))
