"""Outside models beside the outlook, in words and tables. All read ``outside.nc``."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.settings import OUTLOOK
from pipeline.months import season_name, to_months
from pipeline.notices import NMME_FAULT, OUTSIDE, stored_notices
from pipeline.regions import NINO34, RONI, defines_enso, region_name
from pipeline.report.official import FAR, official_brief, official_paragraph
from pipeline.report.tables import Table
from pipeline.report.words import MISSING, counted, number, season_words, signed
from pipeline.text import listed

_SCORED_LEADS = (3, 6, 9, 12)


class Entry(NamedTuple):
    """The newest forecast of one region by an entry of the config."""

    label: str
    age: int
    """The months by which its start is older than ours."""
    models: xr.DataArray
    """The (model, lead) forecasts, by our leads."""

    @property
    def mean(self) -> NDArray:
        """The (lead,) mean of the models that have each lead."""
        return self.models.mean("model").values

    @property
    def subject(self) -> str:
        """What a sentence calls it."""
        count = self.models.sizes["model"]
        name = f"the mean of the {count} models in {self.label}" if count > 1 else self.label
        return f"{name}, from a start {counted(self.age, 'month')} older than ours," if self.age else name


class Beside:
    """One region's newest outlook, with the outside forecasts that share a season with it, and the consensus.

    `results` holds ``forecast``, and ``outside`` if the run has any entry.
    """

    def __init__(self, results: Mapping[str, xr.Dataset], region: str) -> None:
        newest = results["forecast"].isel(init=0).sel(region=region)
        self.region = region
        self.init = int(to_months(newest.init))
        self.leads = newest.lead.values
        self.ours = newest["forecast"].sel(model=OUTLOOK).values
        self.entries: list[Entry] = []
        self.consensus = np.full(len(self.leads), np.nan)
        outside = results.get("outside", xr.Dataset())
        if "newest" not in outside:
            return
        outside = outside.sel(region=region)
        self.consensus = outside["consensus"].sel(init=newest.init).values
        for name in outside.entry.values[outside["age"].notnull().values]:
            entry = outside.sel(entry=name)
            models = outside["newest"][outside["model_entry"].values == name].dropna("model", how="all")
            self.entries.append(Entry(str(entry["label"].values), int(entry["age"]), models))

    def _season(self, row: int | np.integer) -> str:
        return season_words(self.init + int(self.leads[row]))

    def _agreement(self, near: NDArray, rows: NDArray) -> str:
        """Say in which of the shared seasons, at `rows`, the two are `near`."""
        within = f"is within {FAR:g} °C of ours"
        if near.all():
            return f"{within} in every shared season, through {self._season(rows[-1])}"
        if not near.any():
            return f"is never within {FAR:g} °C of ours"
        # The place of the first season in which they differ.
        parting = int(near.argmin())
        if near[parting:].any():
            return f"{within} in {near.sum()} of {len(near)} seasons"
        return f"{within} only through {self._season(rows[parting - 1])}"

    def _sentence(self, subject: str, theirs: NDArray, consensus: NDArray | None) -> str:
        rows = np.flatnonzero(np.isfinite(theirs + self.ours))
        if not len(rows):
            return ""
        gaps = np.abs(theirs - self.ours)[rows]
        row = rows[gaps.argmax()]
        figures = f"{signed(theirs[row], 1)} °C against our {signed(self.ours[row], 1)}"
        if consensus is not None:
            figures += f", for a consensus of {signed(consensus[row], 1)}"
        first = f"For {region_name(self.region)}, {subject} {self._agreement(gaps < FAR, rows)}."
        return f"{first} They differ most in {self._season(row)}: {figures}."

    def brief(self) -> str:
        """Compare ours with the entries that make the consensus or, if none has our start, with the newest one."""
        present = [entry for entry in self.entries if not entry.age]
        if len(present) > 1:
            mean = xr.DataArray([entry.mean for entry in present]).mean("dim_0").values
            return self._sentence(f"the mean of {listed([entry.label for entry in present])}", mean, self.consensus)
        if not self.entries:
            return ""
        entry = min(self.entries, key=lambda each: each.age)
        return self._sentence(entry.subject, entry.mean, self.consensus if present else None)

    def sentences(self) -> list[str]:
        """Compare ours with each entry."""
        return [self._sentence(entry.subject, entry.mean, None) for entry in self.entries]

    def table(self) -> Table:
        """Tabulate by season the outlook, the consensus, and each entry's mean with the range of its models."""
        rows = []
        for row, lead in enumerate(self.leads):
            cells = [_mean_and_range(entry.models.values[:, row]) for entry in self.entries]
            if any(cell != MISSING for cell in cells):
                rows.append(
                    [season_name(self.init + lead), signed(self.ours[row]), signed(self.consensus[row]), *cells]
                )
        names = [f"{entry.label} (older)" if entry.age else entry.label for entry in self.entries]
        return Table(["Season", "Outlook", "Consensus", *names], rows)


def _mean_and_range(values: NDArray) -> str:
    known = values[np.isfinite(values)]
    if len(known) < 2:
        return signed(known[0]) if len(known) else MISSING
    return f"{signed(known.mean())} ({signed(known.min(), 1)} to {signed(known.max(), 1)})"


def _scored(error: float, bounds: NDArray) -> str:
    """Give a rival's error, and what the interval of the outlook's error less the rival's says of it."""
    low, high = bounds
    if np.isnan(low):
        return f"{number(error)}, too few years"
    verdict = "better" if low > 0 else "worse" if high < 0 else "within noise"
    return f"{number(error)}, {verdict} ({signed(-high)} to {signed(-low)})"


def outside_scores(outside: xr.Dataset, region: str) -> Table:
    """Tabulate for each entry the errors of the outlook, its mean and the consensus, on the starts that they share."""
    rows = []
    for name in outside.entry.values if "rmse" in outside else []:
        entry = outside[["rmse", "count", "difference_interval", "label"]].sel(entry=name, region=region)
        leads = entry["rmse"].dropna("lead").lead.values.tolist()
        for lead in [lead for lead in leads if lead in _SCORED_LEADS] or leads:
            scores = entry.sel(lead=lead)
            ours, *others = scores["rmse"].values
            rivals = map(_scored, others, scores["difference_interval"].values)
            rows.append([str(entry["label"].values), str(lead), str(int(scores["count"])), number(ours), *rivals])
    return Table(["Entry", "Lead", "Starts", "Outlook", "The entry's mean", "Consensus"], rows)


def outside_notices(outside: xr.Dataset) -> list[str]:
    """Return what could not be had of the outside forecasts, and what was assumed of them."""
    return [notice.text for notice in stored_notices(outside.attrs) if notice.kind in (OUTSIDE, NMME_FAULT)]


def others_paragraph(results: Mapping[str, xr.Dataset], region: str) -> dict[str, str]:
    """Return the opening's one paragraph on others' forecasts, under its heading.

    Either index of El Niño stands in for the other, since most centres forecast only one of them.
    """
    if not defines_enso(region):
        return {"Others": Beside(results, region).brief()}
    if "outside" not in results:
        return {"NOAA": official_paragraph(results["comparison"])} if "comparison" in results else {}
    indices = [name for name in (region, NINO34, RONI) if name in results["forecast"].region.values]
    outside = next(filter(None, (Beside(results, name).brief() for name in indices)), "")
    parts = [official_brief(results["comparison"])] if "comparison" in results else []
    if "absent" in results["outside"].attrs:
        parts.append("The comparison with outside models could not be made.")
    else:
        parts.append(outside or "No outside model shares a season with ours.")
    if any(notice.kind == NMME_FAULT for notice in stored_notices(results["outside"].attrs)):
        parts.append("Some or all of NMME's files could not be read.")
    return {"Others": " ".join(parts)}
