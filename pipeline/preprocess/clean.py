"""From a field's files to the small, loaded form that every later stage reads."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from pipeline.config.base import Box
from pipeline.errors import InputError
from pipeline.io.field.reader import open_field, require_record
from pipeline.io.field.scan import Paths
from pipeline.months import to_dates, to_months
from pipeline.preprocess.boxes import box_mean, check_covered, check_sea, cut, holds_cells
from pipeline.preprocess.regrid import coarsen

MAX_CLEAN_VALUES = 125_000_000
_CONNECT_SECONDS = 15
# The user is warned if the share of a box that has values varies between months by more than this.
_MOVING_GAPS = 0.05

_log = logging.getLogger(__name__)


def clean_field(
    paths: Paths,
    field: str,
    *,
    domain: Box,
    step: float,
    boxes: Mapping[str, Box],
    scheduler: str | None = None,
    threads: int = 1,
    **reading: Any,
) -> xr.Dataset:
    """Read a field, cut it, coarsen it and take its box means, in one pass over the files.

    Parameters
    ----------
    paths, field, **reading
        As for `open_field`. Months that a record with `gaps` skips are NaN.
    domain
        The box to keep.
    step
        The spacing to coarsen to, in degrees. A grid that is already as coarse is left as it is.
    boxes
        Regions to average the field's first variable over, before coarsening. They may lie outside the domain.
    scheduler
        The address of a ``dask.distributed`` scheduler whose workers see the same files.
    threads
        The number of threads to use if there is no scheduler.

    Returns
    -------
    xarray.Dataset
        The field's variables on ``(time, lat, lon)`` and, if there are boxes, ``box_mean(region, time)``.
    """
    hull = _hull(domain, boxes.values())
    opened = open_field(paths, field, hull, **reading)
    native = opened.dataset
    require_record(native)
    clean = xr.Dataset({name: coarsen(cut(array, domain), step, step) for name, array in native.items()})
    if (values := sum(array.size for array in clean.values())) > MAX_CLEAN_VALUES:
        raise InputError(
            f"{native.attrs['files']} would give {values:,} values at {step:g}°, and the limit is "
            f"{MAX_CLEAN_VALUES:,}. Use a coarser step, a smaller domain or a shorter period."
        )
    name, first = next(iter(native.items()))
    for box in boxes.values():
        check_covered(first, box)
    if boxes:
        cells = opened.for_box_means(hull)
        # A box smaller than the files' own cells may hold no centre. It takes its value from the 1° grid.
        sources = [(cells if holds_cells(cells, box) else first, box) for box in boxes.values()]
        means = xr.concat([box_mean(array, box) for array, box in sources], "region")
        clean["box_mean"] = means.assign_coords(region=list(boxes)).assign_attrs(long_name=f"box mean of {name}")
        clean["covered"] = xr.concat([box_mean(array.notnull(), box) for array, box in sources], "region")
    clean = _load(clean, scheduler, threads)
    check_sea(clean[name], domain)
    for region, box in boxes.items():
        check_sea(clean["box_mean"].sel(region=region), box)
        _report_moving_gaps(clean["covered"].sel(region=region), region, native.attrs["files"])
    months = to_months(clean["time"].values)
    clean = clean.reindex(time=to_dates(np.arange(months[0], months[-1] + 1)), copy=False)
    return clean.drop_vars("covered", errors="ignore").assign_attrs(files=native.attrs["files"])


def _report_moving_gaps(covered: xr.DataArray, region: str, files: str) -> None:
    """Warn if the share of a box that has values changes with time, since that alone shifts the box mean."""
    least, most = float(covered.min()), float(covered.max())
    if most - least > _MOVING_GAPS:
        _log.warning(
            "%s covers from %.0f%% to %.0f%% of the box %s, depending on the month. The box mean is over the cells "
            "that have a value, so gaps that move will look like anomalies. Prefer an analysis without gaps.",
            *(files, 100 * least, 100 * most, region),
        )


def _hull(domain: Box, boxes: Iterable[Box]) -> Box:
    """Return a box that holds the domain and all the others."""
    every = [domain, *boxes]
    within = all((box.west - domain.west) % 360 + box.width <= domain.width for box in every)
    west, east = (domain.west, domain.east) if within else (0, 360)
    return Box(south=min(box.south for box in every), north=max(box.north for box in every), west=west, east=east)


def _load(lazy: xr.Dataset, scheduler: str | None, threads: int) -> xr.Dataset:
    if scheduler is None:
        # Files are read one at a time, so more threads would only hold more blocks in memory.
        return lazy.compute(scheduler="threads", num_workers=min(threads, 2))
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("A Dask scheduler needs `distributed`: pip install 'ninocast[cluster]'.") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"The Dask scheduler at {scheduler} does not answer ({error}). Start it, or remove it from the config."
        ) from error
    with client:
        return lazy.compute(scheduler=client)
