"""``ninocast skill``: the scores of a run's hindcast, alone or beside another forecast, as a Markdown table."""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.briefing.outside.comparison import consensus_of
from pipeline.cli.rivals import Rival, find_rival
from pipeline.config import layout
from pipeline.config.base import parse_month
from pipeline.config.settings import OUTLOOK
from pipeline.errors import InputError
from pipeline.forecast.skill import correlation, paired, rmse
from pipeline.io.forecast_tables import read_oni
from pipeline.io.netcdf import read_netcdf
from pipeline.months import month_text, to_months
from pipeline.preprocess.folds import FEWEST_SCORED
from pipeline.preprocess.indices import season_mean
from pipeline.regions import NINO34, RONI, region_name
from pipeline.report.words import MISSING
from pipeline.text import listed

LEADS = [3, 6, 9, 12, 18]


def _month(text: str) -> int:
    try:
        return int(to_months(parse_month(text)))
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("--directory", type=Path, default=Path(), metavar="DIR", help="the run's folder (default: here)")
    add("--region", default=NINO34, help=f"the region to score (default: {NINO34}; the RONI is {RONI})")
    add("--starts", type=_month, nargs=2, metavar=("FIRST", "LAST"), help="score only the starts in these months")
    add("--leads", type=int, nargs="+", choices=range(1, 19), default=LEADS, metavar="N", help="default: 3 6 9 12 18")
    add("--oni", type=Path, metavar="FILE", help="NOAA CPC's oni.ascii.txt or RONI.ascii.txt (default: from the run)")
    rivals = "a table of init,lead,value; a model or an `outside` entry of this run; or another run's folder"
    add("--against", metavar="OTHER", help=f"compare the outlook with {rivals}")


def verified(directory: Path, region: str, leads: list[int], table: Path | None = None) -> xr.Dataset:
    """Return a region's part of ``hindcast.nc``, with ``observed(init, lead)`` from CPC's `table` or the run's SST."""
    path = directory / layout.HINDCAST
    if not path.is_file():
        raise InputError(f"{path} is not there. Run `ninocast run` first, or name the run's folder with --directory.")
    hindcast = read_netcdf(path)
    indices = read_netcdf(directory / layout.INDICES)
    if region not in hindcast.region.values:
        raise InputError(f"{path} has only {listed(list(hindcast.region.values))}. Give one of them as --region.")
    # The ONI and other forecasts follow the moving base, so a base_period is taken out again.
    hindcast["forecast"] -= hindcast.get("shift", 0)
    indices["index"] -= indices.get("shift", 0)
    index = {NINO34: "oni", RONI: "roni"}.get(region)
    if table and not index:
        raise InputError(f"{table} cannot verify {region}. Leave out --oni, which serves {NINO34} and {RONI}.")
    own = indices[index].values if index else season_mean(indices["index"].sel(region=region).values)
    seasons = read_oni(table, region == RONI) if table else dict(zip(to_months(indices.time), own, strict=True))
    observed = [[seasons.get(start + lead, np.nan) for lead in leads] for start in to_months(hindcast.init)]
    return hindcast.sel(region=region, lead=leads).assign(observed=(("init", "lead"), observed))


def cells(forecast: NDArray, observed: NDArray) -> list[str]:
    """Format the scores of (init, lead) forecasts at each lead, and then their mean RMSE."""
    every = np.ones((1, len(forecast)))
    correlations = correlation(forecast, observed, every)[:, 0]
    errors = rmse(forecast, observed, every)[:, 0]
    by_lead = [f"{r:.2f} / {error:.2f}" for r, error in zip(correlations, errors, strict=True)]
    return [*by_lead, f"{errors.mean():.3f}"]


def markdown(head: list[str], rows: dict[str, list[str]]) -> str:
    """Lay out a table, whose `rows` are cells by their name."""
    body = [[name, *(cell.replace("nan", MISSING) for cell in row)] for name, row in rows.items()]
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *body])


def _paired_rows(ours: NDArray, other: NDArray, observed: NDArray, starts: NDArray, name: str) -> list[list[str]]:
    """Return the cells of our RMSE less the other's, of its interval, and of the better one; `name` is the other's."""
    scores, bounds = paired((ours - observed) ** 2, (other - observed) ** 2, starts, root=True)
    verdicts = np.select([bounds[:, 1] < 0, bounds[:, 0] > 0], [OUTLOOK, name], "within noise")
    return [
        [f"{each:+z.3f}" for each in scores[0] - scores[1]],
        [f"{low:+z.3f} to {high:+z.3f}".replace("+nan to +", "") for low, high in bounds],
        list(np.where(np.isnan(bounds[:, 0]), "too few years", verdicts)),
    ]


def _compared(hindcast: xr.Dataset, rival: Rival) -> tuple[xr.Dataset, dict[str, list[str]]]:
    """Return the starts and leads of the hindcast that a rival has too, and rows that compare the two on those."""
    starts = to_months(hindcast.init)
    theirs = rival.forecast.reindex(init=hindcast.init, lead=hindcast.lead).values
    both = hindcast.sel(model=OUTLOOK).assign(theirs=(("init", "lead"), theirs))
    both["observed"] = both.observed.where(np.isfinite(both.forecast + both.theirs))
    both = both.dropna("lead", thresh=FEWEST_SCORED, subset=["observed"]).dropna("init", how="all", subset=["observed"])
    if not both.observed.size:
        raise InputError(
            f"{rival.name} shares fewer than {FEWEST_SCORED} verified starts with the hindcast at each of the leads "
            f"asked for. Give starts from {month_text(starts[0])} to {month_text(starts[-1])}, or choose other --leads."
        )
    ours = both.forecast.values
    other = both.theirs.values
    observed = both.observed.values
    shared = to_months(both.init)
    names = ["RMSE, ours less theirs", "Its 90% interval", "Better"]
    rows = [(OUTLOOK, cells(ours, observed)), (rival.name.replace("|", r"\|"), cells(other, observed))]
    rows += zip(names, _paired_rows(ours, other, observed, shared, "the other"), strict=True)
    if rival.is_outside:
        consensus = consensus_of(ours, other)
        names = ["RMSE, ours less the consensus", "That 90% interval", "Better of those"]
        rows.append(("consensus of the two", cells(consensus, observed)))
        rows += zip(names, _paired_rows(ours, consensus, observed, shared, "consensus"), strict=True)
    return both, dict(rows) | {"Shared starts": [*map(str, np.isfinite(observed).sum(axis=0)), ""]}


def run(args: argparse.Namespace) -> int:
    """Print a row for the outlook, and one for each model or else for the other forecast."""
    hindcast = verified(args.directory, args.region, sorted(set(args.leads)), args.oni)
    starts = to_months(hindcast.init)
    first, last = args.starts or (starts[0], starts[-1])
    hindcast = hindcast.isel(init=(starts >= first) & (starts <= last))
    if not hindcast.init.size:
        span = f"{args.directory / layout.HINDCAST} has starts from {month_text(starts[0])} to {month_text(starts[-1])}"
        raise InputError(f"{span}. Choose --starts among them, or lower hindcast.start.")
    if args.against:
        hindcast, rows = _compared(hindcast, find_rival(str(args.against), args.directory, args.region))
    else:
        rows = {each.model.item(): cells(each.values, hindcast.observed.values) for each in hindcast.forecast[::-1]}
    first, last = map(month_text, to_months(hindcast.init)[[0, -1]])
    print(f"{region_name(args.region)} from the starts of {first} to {last}\n")
    print(markdown(["Correlation / RMSE, °C", *(f"Lead {lead}" for lead in hindcast.lead.values), "Mean RMSE"], rows))
    return 0
