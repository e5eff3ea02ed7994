"""Set every paper's published numbers beside ours."""

import csv
import json
import math

from pipeline.config.settings import Papers
from pipeline.files import atomic
from pipeline.steps.job import Job
from pipeline.text import text_cell


def run(job: Job) -> None:
    """Write ``papers.csv``."""
    with atomic(job.output["table"]) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["paper", "quantity", "published", "ours"])
        for name in Papers.model_fields:
            for quantity, *numbers in json.loads(job.load(name).attrs["rows"]):
                cells = ["" if number is None or math.isnan(number) else f"{number:.6g}" for number in numbers]
                table.writerow([name, text_cell(quantity), *cells])
