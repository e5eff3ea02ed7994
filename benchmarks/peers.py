"""The README's tables of skill: a run's outlook beside other forecasts of the same starts.

    python benchmarks/peers.py RUN --peers FOLDER --oni oni.ascii.txt

RUN is the folder of a finished run. FOLDER holds any of these files, which are not ours to ship:

    ham-cnn.csv, xro.csv, linear-ensemble.csv       init,lead,nino34
    iri-plume.csv                                   init,lead,kind,nino34, with a row for each centre's model
    cpc-probabilities.csv, iri-probabilities.csv    init,lead,la_nina,neutral,el_nino, in %

The last line ends with the lowest ratio of a peer's mean RMSE to ours.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from pipeline.cli.skill import LEADS, cells, markdown, verified
from pipeline.config.settings import OUTLOOK
from pipeline.errors import InputError
from pipeline.forecast.classes import PHASES
from pipeline.forecast.skill import paired, phases, ranked_probability_score
from pipeline.months import to_months
from pipeline.preprocess.folds import FEWEST_SCORED
from pipeline.regions import NINO34, RONI, region_name

# Each peer's file, and the query that picks its rows. Ham et al. published the seasons from 1984 on.
FORECASTS = {
    "Ham et al. (2019), a CNN": ("ham-cnn.csv", "init >= '1984'"),
    "Our fit of XRO (Zhao et al. 2024)": ("xro.csv", ""),
    "Six linear models": ("linear-ensemble.csv", ""),
    "Ham et al., since 2002": ("ham-cnn.csv", "init >= '2002'"),
    "IRI's dynamical mean": ("iri-plume.csv", "kind == 'dynamical'"),
    "IRI's statistical mean": ("iri-plume.csv", "kind == 'statistical'"),
}
CHANCES = {"IRI": "iri-probabilities.csv", "NOAA CPC": "cpc-probabilities.csv"}
# The leads that both centres' chances cover.
CHANCE_LEADS = [2, 4, 6, 8]


def aligned(path: Path, columns: list[str], hindcast: xr.Dataset, query: str = "") -> NDArray:
    """Return a file's columns as (init, lead, column) on the hindcast's starts and leads. Repeats are averaged."""
    rows = pd.read_csv(path).query(query) if query else pd.read_csv(path)
    means = rows.groupby([to_months(rows.init.tolist()), "lead"])[columns].mean()
    wanted = pd.MultiIndex.from_product([to_months(hindcast.init), hindcast.lead.values])
    return means.reindex(wanted).to_numpy().reshape(*hindcast.observed.shape, -1)


def span(starts: NDArray) -> str:
    """Name the years of some starts."""
    return f"{starts[0] // 12}-{starts[-1] // 12}"


def compared(ours: NDArray, theirs: NDArray, starts: NDArray, root: bool) -> tuple[list[str], float] | None:
    """Return a row that compares (init, lead) losses, and their mean score over ours; None if they share too few."""
    known = np.isfinite(ours + theirs)
    leads = known.sum(axis=0) >= FEWEST_SCORED
    if not leads.any():
        return None
    rows = known[:, leads].any(axis=1)
    shared = np.ix_(rows, leads)
    scores, bounds = paired(ours[shared], theirs[shared], starts[rows], root)
    row = np.full(len(leads) + 1, "", dtype=object)
    row[np.append(leads, True)] = [
        " / ".join(f"**{score:.2f}**" if better else f"{score:.2f}" for score, better in ((a, high < 0), (b, low > 0)))
        for a, b, low, high in zip(*scores, *bounds.T, strict=True)
    ]
    low, high = bounds[-1]
    noise = "too few years" if np.isnan(low) else f"{low:+.3f} to {high:+.3f}"
    if low <= 0 <= high:
        noise += ", within noise"
    difference = f"{scores[0, -1] - scores[1, -1]:+.3f} ({noise})"
    return [span(starts[rows]), *row, difference], scores[1, -1] / scores[0, -1]


def show(title: str, leads: list[int], results: dict[str, tuple[list[str], float] | None]) -> None:
    """Print a table of comparisons, with the longest span first."""
    rows = sorted(((name, result[0]) for name, result in results.items() if result), key=lambda row: row[1][0][:4])
    head = [title, "Starts", *(f"Lead {lead}" for lead in leads), "Mean", "Ours less theirs (90% interval)"]
    print(markdown(head, dict(rows)), end="\n\n")


def forecasts(hindcasts: dict[str, xr.Dataset], peers: Path) -> float:
    """Print the outlook's own scores and its RMSE beside the peers'. Return the lowest ratio of theirs to ours."""
    own = {}
    results = {}
    for region, hindcast in hindcasts.items():
        starts = to_months(hindcast.init)
        observed = hindcast.observed.values
        ours = hindcast.forecast.sel(model=OUTLOOK).values
        models = hindcast.forecast
        own[f"{region_name(region)}, {span(starts)}"] = cells(ours, observed)
        baselines = [name for name in ("persistence", "climatology") if name in models.model]
        others = {f"{name.capitalize()}, {region_name(region)}": models.sel(model=name).values for name in baselines}
        for name, (file, query) in FORECASTS.items():
            if region == NINO34 and (peers / file).is_file():
                others[name] = aligned(peers / file, [NINO34], hindcast, query)[..., 0]
        for name, theirs in others.items():
            results[name] = compared((ours - observed) ** 2, (theirs - observed) ** 2, starts, root=True)
    print(markdown(["Correlation / RMSE, °C", *(f"Lead {lead}" for lead in LEADS), "Mean RMSE"], own), end="\n\n")
    show("RMSE, °C: ours / theirs", LEADS, results)
    return min((result[1] for result in results.values() if result), default=np.nan)


def chances(hindcast: xr.Dataset, peers: Path) -> None:
    """Print the ranked probability score of our chances of La Niña, neutral and El Niño beside the centres'."""
    if hindcast.probability.attrs["threshold"] != 0.5:
        raise InputError("The centres' phases begin at ±0.5 °C. Give a run whose outlook.threshold is 0.5.")
    outcome = phases(hindcast.observed.values, 0.5)
    results = {}
    ours = ranked_probability_score(hindcast.probability.values, outcome)
    for name, file in CHANCES.items():
        if (peers / file).is_file():
            theirs = aligned(peers / file, PHASES, hindcast)
            loss = ranked_probability_score(theirs / theirs.sum(axis=-1, keepdims=True), outcome)
            results[name] = compared(ours, loss, to_months(hindcast.init), root=False)
    show("Ranked probability score: ours / theirs", CHANCE_LEADS, results)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("run", type=Path)
    parser.add_argument("--peers", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--oni", type=Path, metavar="FILE", help="NOAA CPC's table (default: from the run's SST)")
    parser.add_argument("--roni", type=Path, metavar="FILE", help="the same for the RONI")
    args = parser.parse_args()
    if not args.peers.is_dir():
        parser.error(f"{args.peers} is no folder")
    try:
        tables = {NINO34: args.oni, RONI: args.roni}
        ratio = forecasts({name: verified(args.run, name, LEADS, file) for name, file in tables.items()}, args.peers)
        chances(verified(args.run, NINO34, CHANCE_LEADS, args.oni), args.peers)
    except InputError as error:
        parser.error(str(error))
    print("Lower is better. Bold is better beyond sampling noise; other pairs are within it, or have too few years.")
    print(f"The mean RMSE of the closest peer divided by ours: {ratio:.2f}")


if __name__ == "__main__":
    main()
