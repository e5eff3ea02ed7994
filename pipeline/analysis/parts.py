"""Each source's part in the regions' anomalies, the indices and the modes' series, over the latest years.

All three are linear in the fields' anomalies. So a source's part is what they would be if it alone had any anomaly.
"""

from collections.abc import Sequence
from copy import copy
from functools import cache, partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.analysis.oceans import AREAS, cell_areas, region_parts
from pipeline.config.predictors import ModePredictor
from pipeline.config.stages import Stages, fields_read
from pipeline.features.columns import Reader, of, or_absent
from pipeline.features.modes import amplitudes
from pipeline.features.stages import index_file
from pipeline.months import to_dates
from pipeline.preprocess.filtered import smooth_fields
from pipeline.preprocess.folds import Calendar


class Parts:
    """The parts of some `sources` in a run's series, in some consecutive `months`.

    The sources' copies of those months stand end to end, as one short record, which the stages' own functions filter
    in one pass. A copy's first months are therefore mixed with the copy before, and must not be relied on.
    """

    def __init__(self, run: Reader, calendar: Calendar, sources: Sequence[str], months: NDArray) -> None:
        self._run = run
        self._sources = np.array(sources)
        self._months = months
        self._calendar = copy(calendar)
        self._calendar.months = months[0] + np.arange(len(sources) * len(months))
        self._read = cache(self._end_to_end)

    def of(self, stage: str, name: str) -> NDArray:
        """Return the (source, month, ...) parts of the series in a file of ``regions``, ``indices`` or ``eeofs``."""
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
        return values.reshape(len(self._sources), len(self._months), *values.shape[1:])

    def _repeated(self, file: xr.Dataset) -> xr.Dataset:
        """Return the months of a file once for each source."""
        copies = file.reindex(time=to_dates(np.tile(self._months, len(self._sources))))
        return copies.assign_coords(time=to_dates(self._calendar.months))

    def _end_to_end(self, stage: str, name: str) -> xr.Dataset:
        """Return a file of ``anomalies`` or ``regions`` as the short record. A missing value stays missing."""
        file = self._run(stage, name)
        if stage == "regions":
            return self._regions(self._repeated(file[["anomaly"]]))
        field = Stages(self._calendar.config).anomalies[name].field
        owners = np.array(AREAS)[cell_areas(file)] if field == "sst" else np.array([[field]])
        owned = np.repeat(owners == self._sources[:, None, None], len(self._months), axis=0)
        copies = self._repeated(file)
        for array in copies.values():
            array.values *= owned
        return copies

    def _regions(self, copies: xr.Dataset) -> xr.Dataset:
        """Leave in each source's copy of the regions' anomalies only its own part."""
        regions = list(self._calendar.config.regions.values())
        homes, others = region_parts(self._read("anomalies", "sst")["sst"], regions)
        at_home = np.array(AREAS)[homes][:, None] == np.repeat(self._sources, len(self._months))
        others[at_home] = 0
        from_others = others.reshape(len(regions), len(self._sources), -1).sum(axis=1)
        left = copies["anomaly"].values - np.tile(from_others, len(self._sources))
        return copies.assign(anomaly=copies["anomaly"].copy(data=left * at_home + others))

    def _series(self, name: str) -> xr.DataArray:
        """Project the short record onto a predictor's stored patterns, and leave out their offset."""
        config = self._calendar.config
        predictor = config.predictors[name]
        assert isinstance(predictor, ModePredictor)
        modes = self._run("eeofs", name)
        modes = modes.assign(offset=xr.zeros_like(modes["offset"]))
        anomalies = [self._read("anomalies", each.name) for each in fields_read(config, name)]
        if predictor.eastward:
            anomalies = [each.drop_vars("v", errors="ignore") for each in anomalies]
        smooth = partial(smooth_fields, anomalies, predictor, self._calendar.months, config.hindcast.max_lag)
        if "fold" not in modes.dims:  # The patterns are pretrained, and have a grid of their own.
            series = amplitudes(modes, smooth(modes["weight_sst"].notnull()), modes["seen"].values.ravel() > 0)
            return xr.DataArray(series, dims=["time", "mode"])
        smoothed = smooth()
        by_fold = [amplitudes(of(modes, fold=fold), of(smoothed, fold=fold)) for fold in modes["fold"].values]
        return xr.DataArray(by_fold, dims=["fold", "time", "mode"])
