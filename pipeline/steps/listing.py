"""What the rules that list a provider's files share; see `pipeline.wiring.asking`."""

import json
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from pipeline.files import write_text
from pipeline.sources import freshness
from pipeline.steps.job import Job
from pipeline.wiring.asking import Answer, read_answer


def write_listing(job: Job, ask: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Write and return the job's listing: the one that ``refresh`` has left for it, or else what `ask` returns."""
    path = Path(job.params["answer"])
    request = job.params["request"]
    # A provider that the config does not use has no time, and is asked only if its rule is named as a target.
    as_of = datetime.fromisoformat(job.params["as_of"]) if job.params["as_of"] else freshness.now()
    answer = read_answer(path, request)
    if answer is None or answer.listed or answer.as_of != as_of:
        answer = Answer(request=request, listing=ask(), as_of=as_of, asked=freshness.now(), listed=False)
    write_text(job.output["listing"], json.dumps(answer.listing, indent=1))
    answer.listed = True
    answer.write(path)
    if job.params["as_of"]:
        mark = job.input["mark"]
        for earlier in set(mark.parent.iterdir()) - {mark}:
            earlier.unlink()
    return answer.listing
