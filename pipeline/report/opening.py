"""What a reader sees first, on the page and on the terminal alike: the notices, and the forecast in a few sentences."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import xarray as xr

from pipeline.months import to_months
from pipeline.notices import STALE_SST, Notice
from pipeline.report import sentences
from pipeline.report.events import Events
from pipeline.report.outside import others_paragraph
from pipeline.report.previous import previous_outlook
from pipeline.report.state import current, state_paragraph
from pipeline.report.story import Story
from pipeline.report.why import cause_of_change, why_paragraph
from pipeline.report.words import counted, month_name

# The two paragraphs that have no heading: the phase and its chance, and then the strength and next winter.
HEADLINE = "Headline"
STANDFIRST = "Standfirst"


class Notices(NamedTuple):
    """The texts of a run's notices, each once, by how much they matter."""

    urgent: list[str]
    warnings: list[str]
    routine: list[str]

    @classmethod
    def of(cls, notices: Iterable[Notice]) -> "Notices":
        """Sort notices by their kind and severity."""
        # The fields that the config leaves out explain most other routine notices, so they lead.
        ordered = sorted(dict.fromkeys(notices), key=lambda each: each.kind != "null_field")
        others = [each for each in ordered if each.kind != STALE_SST]
        return cls(
            urgent=[each.text for each in ordered if each.kind == STALE_SST],
            warnings=[each.text for each in others if each.severity == "warning"],
            routine=[each.text for each in others if each.severity == "routine"],
        )

    @property
    def routine_line(self) -> str:
        """The first routine notice, and how many more the report lists."""
        if len(self.routine) < 2:
            return "".join(self.routine)
        return f"{self.routine[0]} The report's Provenance has {counted(len(self.routine) - 1, 'more note')}."


def event_paragraphs(scenarios: xr.Dataset, skill: xr.Dataset) -> dict[str, str]:
    """Return the paragraphs that tell of events, from ``scenarios.nc`` and one region's part of ``skill.nc``."""
    if "absent" in scenarios.attrs:
        return {HEADLINE: "The account of events could not be made; the tables give each season's chances."}
    scenarios = scenarios.sel(region=skill.region)
    events = Events(scenarios)
    if not events.is_known:
        month = month_name(events.init)
        if scenarios.scenario.isnull().any():
            return {HEADLINE: f"No model could forecast this region from {month}."}
        return {HEADLINE: f"The present phase is unknown, since a month before {month} is missing."}
    story = Story(events, int(skill.skilful_lead))
    return {
        HEADLINE: story.headline(),
        # Strengths, and a peak in winter, belong to El Niño.
        STANDFIRST: "" if events.is_own_index else f"{story.strength()} {story.winter()}",
        "Peak and end": f"{story.course()} {story.caution(skill)}",
    }


def opening(results: Mapping[str, xr.Dataset], region: str) -> dict[str, str]:
    """Return one region's paragraphs in order, each under its heading. `HEADLINE` and `STANDFIRST` come first."""
    newest = results["forecast"].isel(init=0).sel(region=region)
    indices = results["observed"]
    skill = results["skill"].sel(region=region)
    told = event_paragraphs(results["scenarios"], skill)
    figures = sentences.figures_sentence(newest, indices["index"].sel(region=region))
    previous = previous_outlook(results["issued"], region, int(to_months(newest.init)))
    change = sentences.change_sentence(newest, previous, indices.base_end)
    contribution = results["attribution"].contribution.sel(region=region)
    # The state that is described is El Niño's, in the equatorial Pacific.
    state = xr.Dataset() if newest["own_index"] else results["state"]
    paragraphs = {
        HEADLINE: told[HEADLINE],
        STANDFIRST: told.get(STANDFIRST, ""),
        "The forecast": f"{figures} {sentences.horizon_sentence(skill)}",
        "Peak and end": told.get("Peak and end", ""),
        "The ocean now": state_paragraph(state),
        "Why": why_paragraph(contribution, current(state)),
        "What changed": f"{change} {cause_of_change(contribution)}",
        **others_paragraph(results, region),
    }
    return {heading: text.strip() for heading, text in paragraphs.items() if text.strip()}
