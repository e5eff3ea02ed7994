"""The figures and the tables of Tangang et al. (1998)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from pipeline.papers.tangang.experiments import EXAMPLE_REGION
from pipeline.papers.tangang.published import REGIONS
from pipeline.style import DIVERGING, OBSERVED, PALETTE, Chart, new_figure

_LEAD = "lead (months, as in the paper)"
_NAMED_PEAKS = 7


def charts(data: xr.Dataset) -> list[Chart]:
    """Draw what the data allow: without pressure, only the probe of the paper's own weights."""
    if "series" not in data:
        return [_probe(data)]
    return [draw(data) for draw in (_patterns, _time_scales, _skill, _forecasts, _pruning, _weights, _probe)]


def _kept_modes(data: xr.Dataset) -> list[int]:
    return data.mode.values[data.retrained_input.values[:-1] > 0].tolist()


def _map(axes: Axes, correlation: xr.DataArray, title: str) -> Any:
    axes.set(title=title, facecolor="lightgrey")
    axes.xaxis.set_major_formatter("{x:g}°E")
    axes.yaxis.set_major_formatter(lambda lat, _: f"{abs(lat):g}°{'S' if lat < 0 else ''}{'N' if lat > 0 else ''}")
    axes.tick_params(labelsize="small")
    axes.locator_params(nbins=3)
    return axes.pcolormesh(correlation.lon, correlation.lat, correlation, cmap=DIVERGING, vmin=-1, vmax=1)


def _patterns(data: xr.Dataset) -> Chart:
    modes = sorted({1, 2, *_kept_modes(data)})
    figure = new_figure(9, 0.6 + 1.35 * len(modes))
    grid = figure.subplots(len(modes), data.sizes["lag"], sharex=True, sharey=True)
    for row, mode in zip(grid, modes, strict=True):
        for axes, lag in zip(row, data.lag.values[::-1], strict=True):
            mesh = _map(axes, data.correlation.sel(mode=mode, lag=lag), f"lag {lag} months" if mode == 1 else "")
        row[0].set_ylabel(f"mode {mode}\n{data.variance.sel(mode=mode).item():.1f}%")
    for box, colour in zip(REGIONS.values(), PALETTE, strict=False):
        outline = Rectangle((box.west, box.south), box.width, box.north - box.south, fill=False, color=colour)
        grid[0, 0].add_patch(outline)
    figure.legend(grid[0, 0].patches, REGIONS, loc="outside lower center", ncols=len(REGIONS))
    figure.colorbar(mesh, ax=grid, label="correlation", aspect=30)
    caption = (
        "Figures 1, 2a, 3 and 13a: each pressure mode's correlation with the pressure anomaly some months before, so "
        "a row reads as a year's evolution from left to right. Boxes are the SST regions; grey has no data."
    )
    return Chart("tangang_patterns", caption, figure)


def _time_scales(data: xr.Dataset) -> Chart:
    modes = _kept_modes(data)
    figure = new_figure(9, 7)
    layout: Any = [[str(mode)] * 4 for mode in modes] + [["spectra", "a", "b", "c"]]
    panels = figure.subplot_mosaic(layout)
    for mode, colour in zip(modes, PALETTE, strict=False):
        own = data.sel(mode=mode)
        axes = panels[str(mode)]
        axes.plot(own.time, own.series, color=colour, linewidth=1)
        axes.plot(own.time, own.part.sel(band="decadal"), color=OBSERVED)
        axes.set(ylabel=f"mode {mode}\n(deviations)")
        panels["spectra"].plot(own.frequency, own.spectrum, color=colour)
    panels["spectra"].set(title="spectra", xlim=(0, 0.8), xlabel="cycles a year", ylabel="density (years)")
    for name, band in zip("abc", data.band.values[1:], strict=True):
        mode = data.band_share.sel(band=band, mode=modes).idxmax().item()
        mesh = _map(panels[name], data.band_correlation.sel(band=band, mode=mode), f"{band}, mode {mode:g}")
    figure.colorbar(mesh, ax=panels["c"], label="correlation")
    caption = (
        "Figures 2b, 12 and 13b: the kept modes, with their six-year low-pass in black, and their spectra "
        "in the same colours. "
        "Each map correlates pressure with one band of periods, taken from the mode in which that band weighs most."
    )
    return Chart("tangang_time_scales", caption, figure)


def _curves(axes: Axes, data: xr.Dataset, name: str, dim: str, title: str) -> None:
    """Draw a score against lead, with the members' deviation, for each label along a dimension."""
    for label in data[dim].values:
        own = data.sel({dim: label})
        axes.errorbar(own.lead, own[name], own[f"{name}_spread"], marker=".", capsize=2, label=label)
    axes.set(title=title, xticks=data.lead)


def _skill(data: xr.Dataset) -> Chart:
    figure = new_figure(9, 8)
    grid = figure.subplots(3, 2, sharex=True, sharey=True)
    example = data.sel(region=EXAMPLE_REGION)
    _curves(grid[0, 0], data, "retroactive_skill", "region", "Retroactive")
    _curves(grid[0, 1], data, "crossed_skill", "region", "Cross-validated")
    _curves(grid[1, 0], example, "decade_skill", "decade", f"{EXAMPLE_REGION} by decade")
    _curves(grid[1, 1], example, "season_skill", "season", f"{EXAMPLE_REGION} by season")
    for axes, period in zip(grid[2], data.period.values, strict=True):
        title = f"{EXAMPLE_REGION} retrained, {period} years"
        _curves(axes, data.sel(period=period), "retrained_correlation", "variant", title)
    grid[2, 1].errorbar(data.lead, data.eof_skill, data.eof_skill_spread, marker=".", capsize=2, label="plain EOFs")
    for axes in grid.flat:
        axes.legend(fontsize="small", ncols=3, loc="lower left", columnspacing=0.8, handletextpad=0.3)
    low = grid[0, 0].get_ylim()[0]
    grid[0, 0].set_ylim(low - 0.1 * (1 - low), 1)
    figure.supxlabel(_LEAD, fontsize="medium")
    figure.supylabel("correlation", fontsize="medium")
    caption = (
        "Figures 5 and 7 to 11: the members' mean correlation, with bars of one deviation. Where the kept inputs do as "
        "well as all of them, and one neuron as well as three, the rest of the network is not needed."
    )
    return Chart("tangang_skill", caption, figure)


def _forecasts(data: xr.Dataset) -> Chart:
    figure = new_figure(9, 4.2)
    grid = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, lead in zip(grid.flat, (3, 6, 9, 12), strict=True):
        own = data[["observed", "forecast", "ensemble_skill"]].sel(region=EXAMPLE_REGION, lead=lead).dropna("time")
        axes.plot(own.time, own.observed, color=OBSERVED, linewidth=1)
        axes.plot(own.time, own.forecast)
        axes.set_title(f"lead {lead}: r = {own.ensemble_skill.item():.2f}")
    figure.supylabel(f"{EXAMPLE_REGION} anomaly (°C)", fontsize="medium")
    caption = (
        "Figure 6: the ensemble's retroactive forecasts (blue) and the observations (black), at the paper's leads."
    )
    return Chart("tangang_forecasts", caption, figure)


def _table(axes: Axes, values: ArrayLike, rows: Sequence[str], columns: Sequence[str], title: str, top: float) -> None:
    """Print a table on a diverging scale that is full at `top`."""
    values = np.asarray(values)
    axes.imshow(values, cmap=DIVERGING, vmin=-top, vmax=top, alpha=0.55, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        axes.text(column, row, f"{value:z.2f}", ha="center", va="center", fontsize="small")
    axes.set_xticks(range(len(columns)), columns, fontsize="small")
    axes.set_yticks(range(len(rows)), rows, fontsize="small")
    axes.set_title(title)


def _pruning(data: xr.Dataset) -> Chart:
    figure = new_figure(9, 3.6)
    weights, correlation, rms = figure.subplots(1, 3)
    neurons = [f"N{neuron}" for neuron in data.neuron.values]
    inputs = list(data.input.values)
    table = np.vstack([data.hidden_weight, data.hidden_bias, data.output_weight])
    _table(weights, table, [*inputs, "bias", "to output"], neurons, "Weights of one member", 1)
    for axes, name, title, top in ((correlation, "correlation", "Correlation", 1), (rms, "rms", "Rms change", 0.5)):
        table = np.vstack(
            [np.column_stack([data[f"{p}hidden_{name}"], data[p + name]]) for p in ("pruned_", "pruned_group_")]
        )
        _table(axes, table, [*inputs, *data.group.values], [*neurons, "output"], f"{title} on pruning", top)
    caption = (
        f"Tables 1 and 2, for {EXAMPLE_REGION} at lead 6. Pruning an important input lowers the output's correlation "
        "with the whole network's, and changes it by a large rms (°C). One that moves the neurons but not the output "
        "cancels there. Pruning is averaged over members, with neurons ranked by their likeness to the output."
    )
    return Chart("tangang_pruning", caption, figure)


def _weights(data: xr.Dataset) -> Chart:
    figure = new_figure(9, 3.8)
    ours, theirs = figure.subplots(1, 2, sharey=True)
    cases = [f"{region}, lead {lead}" for region in data.region.values for lead in data.table_lead.values]
    for axes, name, modes, title in (
        (ours, "weight", _kept_modes(data), "Ours"),
        (theirs, "table3_weight", [1, 2, 6], "Published"),
    ):
        columns = [*(f"mode {mode}" for mode in modes), "SSTA", "bias"]
        _table(axes, data[name].values.reshape(len(cases), -1), cases, columns, title, 1)
    caption = (
        "Table 3: the one-neuron networks' weights, on standardised inputs. A mode's sign is arbitrary, so compare "
        "sizes. A bias far from zero puts the neuron on the curved part of tanh."
    )
    return Chart("tangang_weights", caption, figure)


def _spectrum(axes: Axes, amplitude: xr.DataArray) -> None:
    height = amplitude / amplitude.max()
    colours = np.where(amplitude.order == 1, PALETTE[0], PALETTE[5]).tolist()
    axes.vlines(amplitude.probe_frequency, 0, height, colors=colours)
    named: list[int] = []
    for peak in height.sortby(-height)[:_NAMED_PEAKS]:
        frequency = peak.probe_frequency.item()
        name = peak.peak.item().split(" or ")[0].replace(" ", "")
        # A label is as wide as the gap between neighbouring peaks.
        if all(abs(frequency - other) > 5 for other in named):
            named.append(frequency)
            axes.annotate(name, (frequency, peak.item() + 0.03), rotation=90, ha="center", va="bottom", size="x-small")
    axes.set(xlim=(-5, 230), ylim=(0, 1.25), xlabel="cycles in 1,024 months")


def _probe(data: xr.Dataset) -> Chart:
    figure = new_figure(9, 5.2)
    spectra, shares = figure.subplots(2, data.sizes["table_lead"], sharey="row")
    sources = {"table4": "published", "table3_nonlinear_share": "published weights", "nonlinear_share": "our networks"}
    sources = {name: text for name, text in sources.items() if name in data}
    amplitude = data.get("amplitude", data.table3_amplitude).sel(region="Niño 3")
    for above, below, lead in zip(spectra, shares, data.table_lead.values, strict=True):
        _spectrum(above, amplitude.sel(table_lead=lead))
        above.set_title(f"Niño 3 at lead {lead}")
        for place, (name, text) in enumerate(sources.items()):
            centres = np.arange(data.sizes["region"]) + 0.27 * (place - (len(sources) - 1) / 2)
            below.bar(centres, data[name].sel(table_lead=lead), 0.27, label=text)
        below.set_xticks(range(data.sizes["region"]), data.region.values, fontsize="small")
        below.set_title(f"lead {lead}")
    spectra[0].set_ylabel("amplitude over the largest")
    shares[0].set_ylabel("nonlinear share of power (%)")
    figure.legend(*shares[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(sources))
    caption = (
        f"Figure 14 and Table 4. Above, the answer of {'our' if 'amplitude' in data else 'the published'} one-neuron "
        "networks to four sine waves: blue peaks are the waves themselves, and orange ones their harmonics and "
        "combinations, which a linear model lacks. Below, the share of such peaks, from west to east."
    )
    return Chart("tangang_probe", caption, figure)
