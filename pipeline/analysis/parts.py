"""Each ocean area's part in the regions' anomalies, and in the indices and modes of SST, over the latest years.

All three are linear in the anomalies of SST. So an area's part is what they would be if it alone had any anomaly.
"""

from copy import copy
from functools import cache, partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.analysis.oceans import AREAS, cell_areas, region_parts
from pipeline.config.predictors import ModePredictor
from pipeline.config.stages import fields_read
from pipeline.features.columns import Reader, of, or_absent
from pipeline.features.modes import amplitudes
from pipeline.features.stages import index_file
from pipeline.months import to_dates
from pipeline.preprocess.filtered import smooth_fields
from pipeline.preprocess.folds import Calendar


class Parts:
    """The parts of the `AREAS` in a run's series, in some consecutive `months`.

    The areas' copies of those months stand end to end, as one short record, which the stages' own functions filter in
    one pass. A copy's first months are therefore mixed with the copy before, and must not be relied on.
    """

    def __init__(self, run: Reader, calendar: Calendar, months: NDArray) -> None:
        self._run = run
        self._months = months
        # The area that keeps its anomalies, in each month of the short record.
        self._areas = np.repeat(np.arange(len(AREAS)), len(months))
        self._calendar = copy(calendar)
        self._calendar.months = months[0] + np.arange(len(self._areas))
        self._read = cache(self._end_to_end)

    def of(self, stage: str, name: str) -> NDArray:
        """Return the (area, month, ...) parts of the series in a file of ``regions``, ``indices`` or ``eeofs``."""
        if stage == "eeofs":
            series = self._series(name)
        elif stage == "regions":
            series = self._read(stage, name)["anomaly"]
        else:
            index = or_absent(partial(index_file, name, self._read, self._calendar))
            if "absent" in index.attrs:  # The box has no value in these months.
                index = self._repeated(self._run(stage, name))
            series = index["anomaly"]
        values = series.transpose("time", ...).values
        return values.reshape(len(AREAS), len(self._months), *values.shape[1:])

    def _repeated(self, file: xr.Dataset) -> xr.Dataset:
        """Return the months of a file once for each area."""
        copies = file.reindex(time=to_dates(np.tile(self._months, len(AREAS))))
        return copies.assign_coords(time=to_dates(self._calendar.months))

    def _end_to_end(self, stage: str, name: str) -> xr.Dataset:
        """Return a file of ``anomalies`` or ``regions`` as the short record. A missing value stays missing."""
        file = self._run(stage, name)
        if stage == "regions":
            return self._regions(self._repeated(file[["anomaly"]]))
        owned = cell_areas(file) == self._areas[:, None, None]
        copies = self._repeated(file)
        copies["sst"].values *= owned
        return copies

    def _regions(self, copies: xr.Dataset) -> xr.Dataset:
        """Leave in each area's copy of the regions' anomalies only its own part."""
        regions = list(self._calendar.config.regions.values())
        homes, others = region_parts(self._read("anomalies", "sst")["sst"], regions)
        at_home = homes[:, None] == self._areas
        others[at_home] = 0
        from_others = others.reshape(len(regions), len(AREAS), -1).sum(axis=1)
        left = copies["anomaly"].values - np.tile(from_others, len(AREAS))
        return copies.assign(anomaly=copies["anomaly"].copy(data=left * at_home + others))

    def _series(self, name: str) -> xr.DataArray:
        """Project the short record onto a predictor's stored patterns, and leave out their offset."""
        config = self._calendar.config
        predictor = config.predictors[name]
        assert isinstance(predictor, ModePredictor)
        modes = self._run("eeofs", name)
        modes = modes.assign(offset=xr.zeros_like(modes["offset"]))
        anomalies = [self._read("anomalies", each.name) for each in fields_read(config, name)]
        smooth = partial(smooth_fields, anomalies, predictor, self._calendar.months, config.hindcast.max_lag)
        if "fold" not in modes.dims:  # The patterns are pretrained, and have a grid of their own.
            series = amplitudes(modes, smooth(modes["weight_sst"].notnull()), modes["seen"].values.ravel() > 0)
            return xr.DataArray(series, dims=["time", "mode"])
        smoothed = smooth()
        by_fold = [amplitudes(of(modes, fold=fold), of(smoothed, fold=fold)) for fold in modes["fold"].values]
        return xr.DataArray(by_fold, dims=["fold", "time", "mode"])
