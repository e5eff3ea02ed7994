"""What a reader sees first, on the page and on the terminal alike: the notices, and the forecast in a few sentences."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import xarray as xr

from pipeline.months import to_months
from pipeline.notices import STALE_SST, Notice
from pipeline.regions import defines_enso
from pipeline.report import sentences
from pipeline.report.events import Events
from pipeline.report.official import official_paragraph
from pipeline.report.previous import previous_outlook
from pipeline.report.why import cause_of_change, why_sentence
from pipeline.report.words import counted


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
        more = f" The report's Provenance has {counted(len(self.routine) - 1, 'more note')}." * (len(self.routine) > 1)
        return "".join(self.routine[:1]) + more


def opening(results: Mapping[str, xr.Dataset], region: str) -> dict[str, str]:
    """Return one region's paragraphs, each under its heading. The first two are the headline and its figures."""
    newest, indices = results["forecast"].isel(init=0).sel(region=region), results["observed"]
    previous = previous_outlook(results["issued"], region, int(to_months(newest.init)))
    headline, figures = sentences.headline(newest, indices["index"].sel(region=region))
    contribution = results["attribution"].contribution.sel(region=region)
    change = sentences.change_sentence(newest, previous, indices.base_end)
    paragraphs = {
        "Headline": headline,
        "The forecast": f"{figures} {sentences.strength_sentence(newest)}",
        "Peak and end": " ".join(Events(results["scenarios"].sel(region=region)).sentences()),
        "Why": why_sentence(contribution),
        "What changed": f"{change} {cause_of_change(contribution)}",
        "NOAA": official_paragraph(results["comparison"]) if "comparison" in results and defines_enso(region) else "",
    }
    return {heading: text.strip() for heading, text in paragraphs.items() if text.strip()}
