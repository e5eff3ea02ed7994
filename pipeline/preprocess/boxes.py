"""Cutting a field to a box, and its mean there."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.config.base import Box
from pipeline.errors import InputError
from pipeline.io.cells import between_meridians, between_parallels, box_text, extent_text, in_box
from pipeline.months import month_text, to_months
from pipeline.notices import notify
from pipeline.preprocess.regrid import average, cell_edges

Field = TypeVar("Field", xr.DataArray, xr.Dataset)

# The share of a box's sea that a month may lack without a notice.
_MUCH = 0.1


def _files(array: xr.DataArray | xr.Dataset) -> str:
    return str(array.attrs.get("files", getattr(array, "name", None) or "The field"))


def cut(array: Field, box: Box) -> Field:
    """Keep the cells whose centres lie in a box, edges included. Longitudes keep their order."""
    rows, columns = in_box(array["lat"].values, array["lon"].values, box, _files(array))
    return array.isel(lat=_as_slice(rows), lon=_as_slice(columns))


def _as_slice(places: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """Turn ascending places into a slice if they have no gap. A slice gives a view, where a list would copy."""
    return slice(places[0], places[-1] + 1) if np.ptp(places) < len(places) else places


def box_mean(array: xr.DataArray, box: Box) -> xr.DataArray:
    """Average ``(..., lat, lon)`` over a box, weighting by the cosine of latitude and leaving out missing cells.

    The array may instead be a list of cells, ``(..., cell)``, with ``lat``, ``lon`` and ``area`` along ``cell``. Each
    cell is then weighted by its area.

    A box without any value is an error. A lazy array gives a lazy mean, which `check_sea` checks once it is loaded.
    """
    mean = _mean(array, box)
    if mean.chunks is None:
        check_sea(mean, box)
    return mean


def box_means(array: xr.DataArray, boxes: Mapping[str, Box]) -> xr.DataArray:
    """Return the (region, ...) means of a grid over named boxes. A box that holds no value is NaN, and no error."""
    unknown = xr.full_like(array.isel(lat=0, lon=0, drop=True), np.nan)
    means = [_mean(array, box) if holds_cells(array, box) else unknown for box in boxes.values()]
    return xr.concat(means, "region").assign_coords(region=list(boxes))


def _mean(array: xr.DataArray, box: Box) -> xr.DataArray:
    from scipy.sparse import csr_array

    if "cell" in array.dims:
        chosen = between_parallels(array["lat"].values, box) & between_meridians(array["lon"].values, box)
        weights = np.where(chosen, array["area"].values, 0)
        inside = array.drop_vars(["lat", "lon", "area"]).rename(cell="lon").expand_dims("lat", -2)
    else:
        inside = cut(array, box)
        weights = np.repeat(np.cos(np.radians(inside["lat"].values.astype(float))), inside.sizes["lon"])
    return average(inside, csr_array(weights[None]), {})


def mean_across_gaps(array: xr.DataArray, box: Box) -> NDArray[np.floating]:
    """Return the (time,) `box_mean` of a lazy array, corrected in the months that lack some of the box's cells.

    There it is the mean anomaly of the cells that are present, plus the mean climatology of all. Otherwise a month
    that lacks the cold cells would look warm. A cell's climatology is its mean for the calendar month over the earlier
    years, so no month depends on a later one.
    """
    array = array if "cell" in array.dims else cut(array, box)
    means = []
    totals = np.zeros((12, *array.shape[1:]))
    counts = np.zeros((12, *array.shape[1:]), np.int16)
    for start, stop in pairwise(np.cumsum([0, *array.chunksizes["time"]])):
        block = array[start:stop].compute(scheduler="synchronous")
        usual = xr.zeros_like(block)
        for row, (values, month) in enumerate(zip(block.values, to_months(block["time"].values) % 12, strict=True)):
            usual.values[row] = totals[month] / np.where(counts[month] > 0, counts[month], np.nan)
            totals[month] += np.nan_to_num(values)
            counts[month] += ~np.isnan(values)
        corrected = _mean(block - usual, box) + _mean(usual, box)
        has_gaps = _mean(block.isnull() & usual.notnull(), box) > 0
        means.append(corrected.where(has_gaps).fillna(_mean(block, box)).values)
    return np.concatenate(means)


def report_gaps(covered: xr.DataArray, files: str, latest: int | None = None) -> None:
    """Warn if any month, or any of the `latest`, lacks much of a box. `covered` is the (region, time) share known."""
    lacking = (1 - covered / covered.max("time"))[:, -(latest or 0) :]
    months = np.flatnonzero((lacking > _MUCH).any("region"))
    if len(months):
        last = lacking[:, months[-1]]
        boxes = "; ".join(f"{each.item():.0%} of the box {each['region'].item()}" for each in last[last > _MUCH])
        earlier = f" {len(months) - 1} earlier month(s) have gaps too." if len(months) > 1 else ""
        notify(
            "box_gaps",
            f"{files} is missing, in {month_text(int(to_months(last['time'].values)))}: {boxes}.{earlier} "
            "Anomalies rest on the cells that are left. Prefer an analysis without gaps.",
        )


def report_newest(field: xr.Dataset, boxes: Iterable[Box]) -> None:
    """Warn if the last three months of a clean field lack much of any box, compared with its last two years."""
    known = field.drop_dims("region", errors="ignore").tail(time=24).to_dataarray().notnull().all("variable")
    # A month that is missing as a whole has a notice of its own.
    known = known[known.any(["lat", "lon"])]
    if shares := {box_text(box): _mean(known, box) for box in boxes if holds_cells(known, box)}:
        report_gaps(xr.Dataset(shares).to_dataarray("region"), _files(field), latest=3)


def holds_cells(array: xr.DataArray, box: Box) -> bool:
    """Tell whether the centre of any cell, of a grid or of a list, lies in a box."""
    rows = between_parallels(array["lat"].values, box)
    columns = between_meridians(array["lon"].values, box)
    return bool((rows & columns).any() if "cell" in array.dims else rows.any() and columns.any())


def is_single_index(field: xr.DataArray | xr.Dataset) -> bool:
    """Tell whether a field has a single cell. That cell stands for the field in every box."""
    return field.sizes.get("lat") == field.sizes.get("lon") == 1


def check_sea(mean: xr.DataArray, box: Box) -> None:
    """Refuse a loaded box mean that never has a value."""
    if mean.size and mean.isnull().all():
        raise InputError(
            f"{_files(mean)}: the box {box_text(box)} holds only land or missing values. Choose a box over the sea."
        )


def check_covered(array: xr.DataArray, box: Box) -> None:
    """Warn of a box that the grid covers in part, and refuse one of which it covers under half.

    A band round the globe takes whatever longitudes there are, and is never refused.
    """
    inside = cut(array, box)
    share = _share(inside["lat"].values, box.north - box.south, None)
    if box.width < 360:
        share *= _share(inside["lon"].values, box.width, 360)
    extent = extent_text(array["lat"].values, array["lon"].values)
    fault = f"{_files(array)} covers only part of the box {box_text(box)}: there it spans {extent}"
    if share < 0.5 and box.width < 360:
        raise InputError(f"{fault}. Choose a box inside the grid, or a file that covers the box.")
    if share < 1:
        notify("box_partly_covered", f"{fault}. The mean is over that part.")


def _share(centres: np.ndarray, span: float, period: float | None) -> float:
    """Return the share of a span of degrees that the cells cover. A shortfall of less than one cell counts as 1."""
    if len(centres) < 2:
        # A single cell's width is unknown, so it is accepted. If the box is wide, 0.99 makes the caller warn.
        return 1.0 if span < 10 else 0.99
    lower, upper = cell_edges(centres, period)
    covered = float((upper - lower).sum())
    return 1.0 if covered + (upper - lower).max() > span + 1e-3 else covered / span
