"""The time scales of a field's modes, and where each is felt (Tangang et al. 1998, figures 2, 3, 12 and 13).

Every series and field has a ``time`` of consecutive months. The filters are centred: they describe a record, and are
no input for a forecast.
"""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from scipy.signal import butter, sosfiltfilt, welch

from pipeline.analysis.members import Array
from pipeline.io.variables import variable
from pipeline.pearson import between_columns

BANDS = ("fast", "quasi-biennial", "low-frequency", "decadal")
# Periods in months at which the bands meet. The decadal band is what the paper's two running means let through.
_FAST = 18
_BIENNIAL = 32
_SHORT_MEAN = 25
_LONG_MEAN = 37
# Segments of twenty years tell the decadal band from the rest. Padding gives every record the same frequencies.
_SEGMENT = 240
_PADDED = 480


def mode_spectra(series: xr.DataArray) -> xr.DataArray:
    """Return the spectral density of each standardised (time, ...) series by Welch's method.

    Its ``frequency`` is in cycles a year, and the area under each spectrum is near 1.
    """

    def density(values: Array) -> Array:
        standard = (values - values.mean()) / (values.std() or 1.0)
        size = min(len(values), _SEGMENT)
        return welch(standard, fs=12, nperseg=size, noverlap=3 * size // 4, nfft=_PADDED, detrend=False)[1]

    frequency = np.fft.rfftfreq(_PADDED, 1 / 12)
    spectra = _each_series(series, ["frequency"], lambda values: density(values[np.isfinite(values)]))
    spectra = spectra.assign_coords(frequency=variable(["frequency"], frequency, "frequency", "year-1"))
    return spectra.assign_attrs(long_name="spectral density of the standardised series", units="year")


def split_bands(series: xr.DataArray) -> xr.DataArray:
    """Split each (time, ...) series into parts that sum to it, along a new dimension ``band``.

    The bands are ``fast`` (periods under 18 months), ``quasi-biennial`` (18 to 32), ``low-frequency`` (32 to about
    85) and ``decadal``. The last two are NaN for 30 months at each end, where the running means leave the record.
    """

    def split(values: Array) -> Array:
        present = np.isfinite(values)
        record = values[present]
        kernel = np.convolve(np.full(_SHORT_MEAN, 1 / _SHORT_MEAN), np.full(_LONG_MEAN, 1 / _LONG_MEAN))
        decadal = np.convolve(np.pad(record, len(kernel) // 2, constant_values=np.nan), kernel, "valid")
        smooth = _low_pass(record, _FAST)
        slow = _low_pass(record, _BIENNIAL)
        parts = np.full((len(BANDS), len(values)), np.nan)
        parts[:, present] = record - smooth, smooth - slow, slow - decadal, decadal
        return parts

    parts = _each_series(series, ["band", "time"], split).assign_coords(band=list(BANDS), time=series.time)
    parts = parts.where(series.notnull()).transpose("band", "time", ...)
    return parts.assign_attrs(long_name="part of the series in a band of periods", units=series.attrs.get("units", "1"))


def correlation_maps(series: xr.DataArray, field: xr.DataArray, lags: Sequence[int] = (0,)) -> xr.DataArray:
    """Correlate each (time, ...) series with the (time, lat, lon) anomalies of `lags` months before it.

    Returns (..., lag, lat, lon), from the months that a series and a cell both have.
    """
    series, field = xr.align(series.transpose("time", ...), field.transpose("time", "lat", "lon"), join="outer")
    months = series.sizes["time"]
    # The series are moved back, and not the far larger field forward, so that one product serves all lags.
    moved = np.stack([series.shift(time=-lag).values.reshape(months, -1) for lag in lags], axis=-1)
    maps = between_columns(moved.reshape(months, -1), field.values.reshape(months, -1))
    coords = {dim: series[dim] for dim in series.dims[1:] if dim in series.coords}
    return xr.DataArray(
        maps.reshape(*series.shape[1:], len(lags), *field.shape[1:]).astype(np.float32),
        coords
        | {"lag": variable(["lag"], np.array(lags, np.int32), "lag", "months"), "lat": field.lat, "lon": field.lon},
        (*series.dims[1:], "lag", "lat", "lon"),
        attrs={"long_name": "correlation of the series with the earlier anomaly", "units": "1"},
    )


def describe_modes(series: xr.DataArray, field: xr.DataArray, lags: Sequence[int] = (0,)) -> xr.Dataset:
    """Return the spectra, bands and correlation maps of (time, mode) series from (time, lat, lon) anomalies.

    Returns
    -------
    xarray.Dataset
        ``spectrum(mode, frequency)``, ``part(band, time, mode)``, ``band_share(band, mode)``,
        ``correlation(mode, lag, lat, lon)``, and ``band_correlation(band, mode, lat, lon)`` at no lag.
    """
    parts = split_bands(series)
    variance = ((parts - parts.mean("time")) ** 2).mean("time")
    share = 100 * variance / variance.sum("band", skipna=False)
    band_maps = correlation_maps(parts, field).isel(lag=0, drop=True)
    return xr.Dataset(
        {
            "spectrum": mode_spectra(series),
            "part": parts,
            "band_share": share.assign_attrs(long_name="share of the bands' summed variance", units="percent"),
            "correlation": correlation_maps(series, field, lags),
            "band_correlation": band_maps.assign_attrs(long_name="correlation of a band's part with the anomaly"),
        }
    )


def _each_series(series: xr.DataArray, dims: list[str], analyse: Callable[[Array], Array]) -> xr.DataArray:
    """Apply a function to each series, after bridging gaps inside it by straight lines."""

    def bridged(values: Array) -> Array:
        known = np.flatnonzero(np.isfinite(values))
        return analyse(np.interp(np.arange(len(values)), known, values[known], left=np.nan, right=np.nan))

    return xr.apply_ufunc(
        bridged, series, input_core_dims=[["time"]], output_core_dims=[dims], vectorize=True, keep_attrs=False
    )


def _low_pass(values: Array, period: int) -> Array:
    """Filter without a shift in phase; a wave of `period` months keeps half its amplitude."""
    return sosfiltfilt(butter(6, 2 / period, output="sos"), values, padtype="even", padlen=min(len(values) - 1, 120))
