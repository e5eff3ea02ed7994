"""From a field's files to the small, loaded form that every later stage reads."""

from collections.abc import Iterable, Mapping, Sequence

import xarray as xr

from pipeline.config.base import Box
from pipeline.errors import InputError
from pipeline.io.field import read_field, require_record
from pipeline.io.field.scan import Paths
from pipeline.preprocess.boxes import box_mean, check_covered, check_sea, cut
from pipeline.preprocess.regrid import coarsen

MAX_CLEAN_VALUES = 125_000_000
_CONNECT_SECONDS = 15


def clean_field(
    paths: Paths,
    field: str,
    *,
    variable: str | Sequence[str] | None = None,
    units: str | None = None,
    domain: Box,
    step: float,
    boxes: Mapping[str, Box],
    since: str | None = None,
    until: str | None = None,
    scheduler: str | None = None,
    threads: int = 1,
) -> xr.Dataset:
    """Read a field, cut it, coarsen it and take its box means, in one pass over the files.

    Parameters
    ----------
    paths, field, variable, units, since, until
        As for `read_field`.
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
    native = read_field(paths, field, variable=variable, units=units, domain=hull, since=since, until=until)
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
        means = xr.concat([box_mean(first, box) for box in boxes.values()], "region")
        clean["box_mean"] = means.assign_coords(region=list(boxes)).assign_attrs(long_name=f"box mean of {name}")
    clean = _load(clean, scheduler, threads)
    check_sea(clean[name], domain)
    for region, box in boxes.items():
        check_sea(clean["box_mean"].sel(region=region), box)
    return clean.assign_attrs(files=native.attrs["files"])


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
