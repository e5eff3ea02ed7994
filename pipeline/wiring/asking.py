"""When a provider is asked.

Whoever asks a provider, be it ``download``, ``official``, ``nmme`` or ``refresh``, keeps the `Answer` in
``work/answers``. No rule has that file as an output, so Snakemake never deletes it.

When the Snakefile is read, `as_of` gives each provider a time: now if the provider `is_due`, and otherwise the time of
the kept answer. The rule that lists the provider's files has an input that is named after that time. So the rule runs
when the provider is due, or when ``refresh`` has had a new answer, even if Snakemake has lost its own records of
earlier runs.
"""

import json
import os
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel

from pipeline.config import layout
from pipeline.config.download import Download
from pipeline.config.fingerprint import fingerprint
from pipeline.config.outside import NMME
from pipeline.config.settings import Config
from pipeline.files import file_states, write_text
from pipeline.months import month_text, to_months
from pipeline.sources import freshness

# The name under which NOAA CPC is asked. NMME and a target's provider go by their source, the rest by their fields.
OFFICIAL = "official"
# The environment variable by which ``ninocast run`` tells Snakemake that it has just asked every provider.
JUST_ASKED = "NINOCAST_JUST_ASKED"
# The settings that shape a request. `recheck_hours` only says when one is made.
REQUEST_KEYS = [f"download.{key}" for key in Download.model_fields if key != "recheck_hours"]
# A target serves only for learning, so its next month is asked for no more often than this.
_TARGET_RECHECK_HOURS = 7 * 24


class Answer(BaseModel):
    """What a provider said when it was last asked."""

    format: Literal[1] = 1
    request: str
    """A hash of the settings with which it was asked."""
    listing: dict[str, Any]
    """Its `files` and their `last` month, or why they are `absent`. `ended` marks a discontinued product.
    NMME's has a `start` instead, and the models that are `lacking` from it."""
    as_of: AwareDatetime
    """The time that the rule's listing is, or is about to be, known by."""
    asked: AwareDatetime
    """When it was last asked. That is later than `as_of` if ``refresh`` has since had the same answer."""
    listed: bool
    """Whether the rule has written this listing. If not, the rule need not ask again."""

    def write(self, path: Path) -> None:
        """Keep the answer."""
        write_text(path, self.model_dump_json())

    def files_changed(self) -> bool:
        """Tell whether any of the listed files has been changed or deleted since."""
        listed = [tuple(each) for each in self.listing.get("files", [])]
        return file_states([Path(name) for name, *_ in listed]) != listed


def providers(config: Config) -> list[str]:
    """Name what a run asks for: the fields and the targets that are not local, and others' forecasts."""
    fields = [field for field, source in config.sources.items() if not source.is_local]
    names = [*fields, *config.target_sources]
    if config.official:
        names.append(OFFICIAL)
    if config.asks_nmme:
        names.append(NMME)
    return names


def request_of(config: Config, name: str) -> str:
    """Hash the settings with which a provider is asked."""
    # Of NMME's fields, only the regions' means are kept.
    subject = [region.definition for region in config.regions.values()] if name == NMME else config.sources.get(name)
    return fingerprint(subject, config.download.model_dump(exclude={"recheck_hours"}), config.until)


def read_answer(path: Path, request: str) -> Answer | None:
    """Return the kept answer to a request. One that is damaged, or answers another request, counts as none."""
    try:
        answer = Answer.model_validate_json(path.read_bytes())
    except (OSError, ValueError):
        return None
    return answer if answer.request == request else None


def _latency(config: Config, name: str) -> int:
    return config.sources[name].months_late if name in config.sources else 0


def _is_lost(answer: Answer) -> bool:
    return "absent" in answer.listing or answer.files_changed()


def _awaits_models(listing: dict[str, Any]) -> bool:
    """Tell whether NMME may yet post a model from our start. One that misses its month has probably been retired."""
    has_any = bool(listing["issues"][month_text(listing["start"])])
    return bool(listing["lacking"]) and (not has_any or freshness.this_month() <= listing["start"] + 1)


def has_reached_until(config: Config, name: str, answer: Answer | None) -> bool:
    """Tell whether a run has `until`, and the provider has given all that such a run reads."""
    if config.until is None or answer is None or _is_lost(answer):
        return False
    if name == NMME:
        return not _awaits_models(answer.listing)
    return answer.listing["last"] >= to_months(config.until) - _latency(config, name)


def _last_month_read(name: str) -> int | None:
    """Return the last month that the last run took from a field's files, if it is known."""
    try:
        return int(to_months(json.loads(layout.PROVENANCE.read_bytes())["fields"][name]["last"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _lacks_a_month(config: Config, name: str, answer: Answer) -> bool:
    """Tell whether, by the calendar, the provider could have a newer month that a forecast would read."""
    if name == NMME:
        # It is asked for the start of our own forecast, so a new month of SST makes its rule run.
        return _awaits_models(answer.listing)
    if answer.listing.get("ended") or has_reached_until(config, name, answer):
        return False
    # A month that was downloaded, but left out as broken, is still awaited.
    last = min(answer.listing["last"], _last_month_read(name) or answer.listing["last"])
    return last < freshness.this_month() - 1 - _latency(config, name)


def _recheck_hours(config: Config, name: str) -> float:
    hours = config.download.recheck_hours
    return max(hours, _TARGET_RECHECK_HOURS) if name in config.target_sources else hours


def is_due(config: Config, name: str, answer: Answer) -> bool:
    """Tell whether a provider is to be asked again: its field is lost, or it has had time to add an awaited month."""
    if JUST_ASKED in os.environ:
        return False
    if _is_lost(answer):
        return True
    # A time in the future, from a clock that was wrong, must not put off the question.
    hours = (freshness.now() - answer.asked).total_seconds() / 3600
    return _lacks_a_month(config, name, answer) and not 0 <= hours < _recheck_hours(config, name)


def as_of(config: Config, name: str) -> str:
    """Return the time that a provider's listing should be known by."""
    answer = read_answer(layout.answer(name), request_of(config, name))
    time = freshness.now() if answer is None or is_due(config, name, answer) else answer.as_of
    return time.isoformat()


def present_month(config: Config) -> int | None:
    """Return the present month for a live run, which forecasts from a provider's newest SST; otherwise None."""
    is_live = config.until is None and not config.data.sst.is_local
    return freshness.this_month() if is_live else None
