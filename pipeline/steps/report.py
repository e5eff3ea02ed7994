"""Write the HTML report."""

from pipeline.files import write_text
from pipeline.report.gallery import read_group, sort_figures
from pipeline.report.page import page
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``report.html``, and a folder for each group of its figures."""
    groups = {path.stem: read_group(path) for path in job.input["figures"]}
    results = {name: job.load(name) for name in job.input if name != "figures"}
    sort_figures(groups, job.output["figures"])
    write_text(job.output["page"], page(job.config, results, job.notices, groups))
