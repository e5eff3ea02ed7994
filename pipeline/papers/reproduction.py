"""What every paper's experiment returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

import xarray as xr


class Row(NamedTuple):
    """One line of ``papers.csv``. A number that the paper lacks, or that we could not compute, is None."""

    quantity: str
    published: float | None
    ours: float | None


def not_run(experiment: str, reason: str) -> Row:
    """Return the row of an experiment that lacks its data."""
    return Row(f"{experiment}: not run, {reason}", None, None)


@dataclass
class Reproduction:
    """The outcome of one paper's experiments.

    Attributes
    ----------
    rows
        Our numbers beside the published ones.
    notes
        Sentences on where our data or method differs from the paper's, and why a number may not reproduce.
    data
        The numbers behind the paper's figures. Every variable has ``units`` and ``long_name``.
    """

    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    data: xr.Dataset = field(default_factory=xr.Dataset)
