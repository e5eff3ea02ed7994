"""What the models read: EEOF patterns by lag, and slow features."""

import math
from collections.abc import Iterator, Mapping

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pipeline.months import to_months
from pipeline.report.figures import maps
from pipeline.report.figures.sheet import WIDTH, Sheet
from pipeline.report.gallery import Plate
from pipeline.report.words import counted, shortened, unit_name
from pipeline.style import INK, MUTED

_MODES = 2
_MOST_LAGS = 4
_MOST_SLOW = 3
_YEARS = 40


def _series(axes: Axes, series: xr.DataArray, dated: bool) -> None:
    recent = series[-12 * _YEARS :]
    years = (to_months(recent.time) + 0.5) / 12
    axes.plot(years, recent.values, color=INK, linewidth=0.8)
    axes.axhline(0, color=MUTED, linewidth=0.5)
    axes.set_xlim(years[0], years[-1])
    axes.xaxis.set_major_locator(MaxNLocator(round(8 * axes.get_position().width), integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:.0f}" if dated else "")
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))


def _eeof(features: xr.Dataset, name: str, labels: Mapping[str, str]) -> Plate:
    array = features[name]
    stem = name.rpartition("_pattern_")[0]
    predictor = labels[array.attrs["predictor"]]
    lag = f"{stem}_lag"
    # Evenly spaced lags, which always include the month itself, with the earliest first.
    patterns = maps.eastward(array[:_MODES]).sortby(lag)
    stride = math.ceil(patterns.sizes[lag] / _MOST_LAGS)
    patterns = patterns[:, ::stride][:, ::-1]
    modes = patterns[f"{stem}_mode"].values
    lags = patterns[lag].values
    quantity = array.attrs["long_name"].partition(" anomaly")[0]
    units = unit_name(array.attrs["units"])
    width = (WIDTH - 0.45) / len(modes)
    height = maps.map_height(patterns, width - 0.1, 0.62, 0.8)
    bottom = 0.52 + len(lags) * (height + 0.24)
    sheet = Sheet(f"{shortened(predictor, 32)}: the leading patterns", bottom + 1.85)
    scale, ticks = maps.diverging(patterns.values)
    for column, mode in enumerate(modes):
        left = 0.45 + column * width
        right = WIDTH - left - width + 0.1
        share = float(features[f"{stem}_variance"][column])
        sheet.text(left, 0.46, f"Mode {mode}: {share:.0f}% of variance", weight="bold", size=9)
        for row, months in enumerate(lags):
            title = f"{counted(months, 'month')} before" if months else "the month itself"
            axes = sheet.panel(0.72 + row * (height + 0.24), height, left, right, title=title)
            maps.frame(axes, patterns, n_lon=4 if row == len(lags) - 1 else 0, n_lat=0 if column else 3)
            maps.shade(axes, patterns.lon.values, patterns.lat.values, patterns.values[column, row], scale)
        axes = sheet.panel(bottom + 1.08, 0.52, left + 0.2 * column, right, title="amplitude")
        _series(axes, features[f"{stem}_series"][column], dated=True)
    sheet.scale(scale, sheet.panel(bottom + 0.27, 0.09, 1.3, 1), ticks, f"{quantity}, {units}")
    kind = "EOFs"
    opening = f"EOFs are the main patterns in which {quantity} varies. Each map shows"
    if len(lags) > 1:
        kind = "extended EOFs"
        opening = f"Extended EOFs are the main ways in which {quantity} evolves. Read each column downward as a film of"
    caption = (
        f"{opening} the anomalies that go with one standard deviation of the mode. Any grey is land. The models' "
        "inputs are made from the scaled amplitudes beneath; a negative amplitude reverses the colours."
    )
    alt = f"Maps of the leading {kind} of {quantity} at {counted(len(lags), 'lag')}, and their time series."
    return Plate(name, sheet.figure, caption, alt, "features.nc")


def _slow(features: xr.Dataset, stem: str, labels: Mapping[str, str]) -> Plate:
    series = features[f"{stem}_series"][:_MOST_SLOW]
    predictor = labels[series.attrs["predictor"]]
    count = len(series)
    sheet = Sheet(f"{shortened(predictor, 32)}: the slowest features", 0.55 + 1.2 * count)
    for row in range(count):
        title = f"Feature {row + 1}, s.d. (slowness {float(features[f'{stem}_slowness'][row]):.2g})"
        _series(sheet.panel(0.55 + 1.2 * row, 0.9, 0.42, title=title), series[row], dated=row == count - 1)
    caption = (
        "Slow feature analysis finds the combinations of recent values that change most slowly, as a "
        "stand-in for whatever drives them (Wang and Chen 2015). Slowness is the mean squared change in a month: 2 for "
        "noise, and 0 for a constant. The sign means nothing."
    )
    total = len(features[f"{stem}_series"])
    if total > count:
        caption += f" These are the slowest {count} of {total}."
    return Plate(stem, sheet.figure, caption, f"Time series of {counted(count, 'slow feature')}.", "features.nc")


def feature_plates(features: xr.Dataset, labels: Mapping[str, str]) -> Iterator[Plate]:
    """Draw each predictor of ``features.nc`` under its label. Of the wind, only the eastward part is drawn."""
    names = list(map(str, features.data_vars))
    for name in names:
        if name.endswith(("_pattern_sst", "_pattern_slp", "_pattern_heat", "_pattern_u")):
            yield _eeof(features, name, labels)
    for name in names:
        if name.endswith("_slowness"):
            yield _slow(features, name.removesuffix("_slowness"), labels)
