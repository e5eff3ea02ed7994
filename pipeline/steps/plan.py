"""Decide which fits the data allows."""

import logging

from pipeline.config import layout
from pipeline.files import write_text
from pipeline.forecast.plan import make_plan
from pipeline.forecast.record import Record
from pipeline.steps.job import Job
from pipeline.steps.reading import read_fields

_log = logging.getLogger(__name__)


def run(job: Job) -> None:
    """Write the plan, and log each field and model that is missing."""
    fields, absent = read_fields(job.config)
    plan = make_plan(Record(job.config, fields), absent)
    for notice in plan.notices:
        _log.info(notice)
    write_text(layout.PLAN, plan.model_dump_json())
