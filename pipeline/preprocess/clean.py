"""From a field's files to the small, loaded form that every later stage reads."""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from pipeline.config.base import TROPICS_NAME, Box
from pipeline.config.predictors import MINUS
from pipeline.errors import InputError
from pipeline.io.field.reader import OpenField, open_field, require_record
from pipeline.io.field.scan import Paths
from pipeline.months import to_dates, to_months
from pipeline.preprocess.boxes import (
    box_mean,
    check_covered,
    check_sea,
    cut,
    holds_cells,
    mean_across_gaps,
    report_gaps,
)
from pipeline.preprocess.regrid import coarsen
from pipeline.preprocess.screening import Origin, Screening, sound_months

MAX_CLEAN_VALUES = 125_000_000
_CONNECT_SECONDS = 15


def clean_field(
    paths: Paths,
    field: str,
    *,
    domain: Box,
    step: float,
    boxes: Mapping[str, Box],
    scheduler: str | None = None,
    threads: int = 1,
    screening: Screening | None = None,
    **reading: Any,
) -> xr.Dataset:
    """Read a field, cut it, coarsen it and take its box means, in one pass over the files. Check each month.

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
    screening
        What is done about broken months. Those that are left out are NaN inside the record, and cut off at its ends.

    Returns
    -------
    xarray.Dataset
        The field's variables on ``(time, lat, lon)`` and, if there are boxes, ``box_mean(region, time)``. The attribute
        ``editions`` gives each file's edition, as JSON.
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
    _check_regions(boxes, lambda region: check_covered(first, boxes[region]))
    sources = []
    if boxes:
        cells = opened.for_box_means(hull)
        # A box smaller than the files' own cells may hold no centre. It takes its value from the 1° grid.
        sources = [(cells if holds_cells(cells, box) else first, box) for box in boxes.values()]
        means = xr.concat([box_mean(array, box) for array, box in sources], "region")
        clean["box_mean"] = means.assign_coords(region=list(boxes)).assign_attrs(long_name=f"box mean of {name}")
        clean["covered"] = xr.concat([box_mean(array.notnull(), box) for array, box in sources], "region")
    clean = _load(clean, scheduler, threads)
    check_sea(clean[name], domain)
    _check_regions(boxes, lambda region: check_sea(clean["box_mean"].sel(region=region), boxes[region]))
    sound = sound_months(clean, origins_of(opened), screening or Screening())
    if not sound.all():
        clean = clean.isel(time=sound)
        sources = [(array.isel(time=sound), box) for array, box in sources]
    for place, (array, box) in enumerate(sources):
        # Only a record whose gaps move is read a second time.
        if np.ptp(clean["covered"].values[place]) > 0:
            clean["box_mean"].values[place] = mean_across_gaps(array, box)
    if boxes:
        report_gaps(clean["covered"], native.attrs["files"])
    attrs = {"files": native.attrs["files"], "editions": json.dumps(opened.editions)}
    return with_every_month(clean.drop_vars("covered", errors="ignore")).assign_attrs(attrs)


def origins_of(opened: OpenField) -> dict[str, list[Origin]]:
    """Return where each month of each variable is read."""
    return {
        name: [Origin(month.steps[0].part.path, month.steps[0].part.name) for month in months]
        for name, months in opened.records.items()
    }


def with_every_month(field: xr.Dataset) -> xr.Dataset:
    """Fill in the months that a record skips with NaN."""
    months = to_months(field["time"].values)
    return field.reindex(time=to_dates(np.arange(months[0], months[-1] + 1)), copy=False)


def _check_regions(regions: Iterable[str], check: Callable[[str], None]) -> None:
    """Check every region, and name the config's key for all that fail."""
    faults = {}
    for region in regions:
        try:
            check(region)
        except InputError as error:
            faults[region.partition(MINUS)[0]] = error
    if faults.keys() & {"nino34", TROPICS_NAME}:
        raise InputError(f"{next(iter(faults.values()))} Every run needs nino34, so change data.sst.")
    if faults:
        keys = ", ".join(f"{region}: null" for region in faults)
        raise InputError(f"{next(iter(faults.values()))} Or leave it out, with `regions: {{{keys}}}` in the config.")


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
