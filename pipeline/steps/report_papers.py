"""Write the page of the papers' reproductions."""

from pipeline.config.settings import Papers
from pipeline.files import write_text
from pipeline.report.gallery import read_group
from pipeline.report.page import papers_page
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``papers.html``."""
    papers = {name: job.load(name) for name in Papers.model_fields}
    write_text(job.output["page"], papers_page(papers, read_group(job.input["figures"])))
