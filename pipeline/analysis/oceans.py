"""Five ocean areas that divide the globe, and each one's part in a region's anomaly."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from pipeline.config.base import Box
from pipeline.config.predictors import Region
from pipeline.errors import InputError
from pipeline.preprocess.boxes import box_mean

AREAS = ("equatorial_pacific", "north_pacific", "south_pacific", "indian", "atlantic")
# The equatorial Pacific reaches this far from the equator, in degrees.
_EQUATORIAL = 10
# Each ocean's eastern edge, as latitudes and the longitudes there. The lines run through Africa and Suez; through
# Tasmania, Timor, Java and the Malay peninsula; and through the Americas.
_ATLANTIC_EDGE = (-35, 29, 31, 37), (20, 30, 36, 45)
_INDIAN_EDGE = (-40, -12, -9, -7, 0, 8), (147, 131, 125, 108, 102, 99)
_PACIFIC_EDGE = (-10, 7, 9, 15, 18, 30), (292, 284, 277, 272, 262, 255)


def area_of(lat: ArrayLike, lon: ArrayLike) -> NDArray:
    """Return the place in `AREAS` of each point. `lat` and `lon`, in degrees, are broadcast together."""
    lat, lon = np.broadcast_arrays(lat, np.mod(lon, 360))
    atlantic, indian, pacific = (np.interp(lat, *edge) for edge in (_ATLANTIC_EDGE, _INDIAN_EDGE, _PACIFIC_EDGE))
    tests = [(lon < atlantic) | (lon > pacific), lon < indian, lat < -_EQUATORIAL, lat > _EQUATORIAL]
    return np.select(tests, [4, 3, 2, 1], 0)


def cell_areas(field: xr.DataArray | xr.Dataset) -> NDArray:
    """Return the (lat, lon) place in `AREAS` of each cell of a field."""
    return area_of(field.lat.values[:, None], field.lon.values)


def _mean(sst: xr.DataArray, box: Box) -> NDArray:
    try:
        return np.nan_to_num(box_mean(sst, box).values)
    except InputError:  # A region may lie outside `grid.domain`.
        return np.zeros(sst.sizes["time"])


def _index(sst: xr.DataArray, region: Region) -> NDArray:
    subtracted = region.subtracted("").values()
    return _mean(sst, region) - sum(_mean(sst, box) / len(subtracted) for box in subtracted)


def region_parts(sst: xr.DataArray, regions: list[Region]) -> tuple[NDArray, NDArray]:
    """Return the regions' homes, and what the (time, lat, lon) anomalies of SST add to the regions' own.

    A region's anomaly comes from the files' own grid, so the areas' parts of this field do not quite add up to it. The
    area at the region's centre, its home, is to take all that the other areas leave.

    Returns
    -------
    homes : (region,) array
        Each region's place in `AREAS`.
    means : (region, time) array
        In °C.
    """
    homes = np.array([area_of((box.south + box.north) / 2, box.west + box.width / 2) for box in regions])
    return homes, np.array([_index(sst, region) for region in regions], float)
