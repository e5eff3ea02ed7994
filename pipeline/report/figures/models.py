"""What the newest fits learned: the inputs that matter, how nonlinear they are, and what the formulas use."""

import textwrap
from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from pipeline.config.fingerprint import folder_name
from pipeline.config.settings import Config
from pipeline.report.figures import maps
from pipeline.report.figures.sheet import LEAD_LABEL, LEAD_TICKS, WIDTH, Sheet, model_lines, region_title
from pipeline.report.gallery import Plate
from pipeline.report.words import shortened
from pipeline.style import FAINT, MUTED
from pipeline.text import listed

_LEADS = (3, 6, 12)
_PROBED_LEAD = 6
_PRECURSOR_LEADS = (6, 12)
_MOST_INPUTS = 14
# In inches: the margin that holds the predictors' names.
_NAMES_WIDTH = 2.05
_HOLLOW: dict[str, Any] = {"markerfacecolor": "white", "markeredgewidth": 0.9, "zorder": 2.5}


def _marks(models: xr.DataArray, config: Config, **style: Any) -> dict[str, dict[str, Any]]:
    lines = model_lines(models.values, config)
    return {name: line | {"marker": mark} | style for (name, line), mark in zip(lines.items(), cycle("osD^vP"))}


def _has(dataset: xr.Dataset, name: str) -> bool:
    return name in dataset and bool(dataset[name].notnull().any())


def _predictor_names(keys: np.ndarray, config: Config) -> list[str]:
    labels = config.predictor_labels
    return [shortened(labels.get(key, key.replace("_", " ")), 32) for key in map(str, keys)]


def _name_rows(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), names, size=8, linespacing=1)


def _pruning(pruning: xr.Dataset, region: str, config: Config) -> Plate:
    simulated = _has(pruning, "simulated_group_rms")
    change = pruning[["group_rms", "simulated_group_rms"] if simulated else ["group_rms"]].to_dataarray("source")
    change = change.drop_sel(group=["kept inputs", "dropped inputs"], errors="ignore").sel(lead=list(_LEADS))
    change = change.dropna("group", how="all").dropna("model", how="all").transpose("source", "model", "lead", "group")
    ranked = change.group.values[np.argsort(-np.nan_to_num(change.values).max(axis=(0, 1, 2)))]
    fields = [name for name in ranked[_MOST_INPUTS:] if getattr(config.predictors.get(name), "beyond_sst", False)]
    change = change.sel(group=[*ranked[:_MOST_INPUTS], *fields])
    marks = _marks(change.model, config, markersize=3.6, linestyle="")
    names = _predictor_names(change.group.values, config)
    hollow = {"in simulations": {"color": MUTED, "marker": "o", "markersize": 3.6, "linestyle": ""} | _HOLLOW}
    rows = np.arange(len(names))
    height = max(0.23 * len(names), 0.6)
    sheet = Sheet(region_title(region, "the inputs that matter"), height + 1, marks | (hollow if simulated else {}))
    width = (WIDTH - _NAMES_WIDTH) / len(_LEADS)
    reach = 1.08 * float(np.nanmax(change.values)) or 1
    # Each model keeps to its own level within a row, so that no mark hides another model's.
    offsets = 0.6 * ((np.arange(change.sizes["model"]) + 0.5) / change.sizes["model"] - 0.5)
    for column, lead in enumerate(_LEADS):
        left = _NAMES_WIDTH + width * column
        axes = sheet.panel(0.52, height, left, WIDTH - left - width + 0.12, title=f"lead {lead}", grid="x")
        axes.hlines(rows[1:] - 0.5, 0, reach, FAINT, linewidth=0.6)
        for model, name in enumerate(change.model.values):
            for values, style in zip(change.values[:, model, column], ({}, _HOLLOW), strict=False):
                axes.plot(values, rows + offsets[model], clip_on=False, **(marks[name] | style))
        axes.set(ylim=(len(names) - 0.5, -0.5), xlim=(0, reach))
        axes.xaxis.set_major_locator(MaxNLocator(2, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter("{x:g}")
        _name_rows(axes, [] if column else names)
    sheet.text(3.45, height + 0.9, "change in the forecast (°C, rms)", ha="center")
    caption = (
        "Pruning (Tangang et al. 1998): each predictor in turn is held at its mean, and the mark shows how far the "
        "model's forecasts then move. Further right, the model leans on it more, which need not mean that it gains "
        "skill by it. A model has no mark for what it does not read, or what was only ever estimated. The "
        f"{_MOST_INPUTS} strongest predictors are shown, and any patterns of wind, sea level and pressure."
    )
    if simulated:
        caption += (
            " Filled marks are from observations. Hollow ones are the same model before it adapted to observations, "
            "on climate models that it had not learned from."
        )
    alt = f"The change in each model's forecast when a predictor is pruned. It is largest for {listed(names[:3])}."
    return Plate("pruning", sheet.figure, caption, alt, "pruning.nc", region)


def _precursors(pruning: xr.Dataset, config: Config) -> Plate:
    sources = {"precursor": "observed", "simulated_precursor": "simulated"}
    sources = {name: text for name, text in sources.items() if _has(pruning, name)}
    links = pruning[list(sources)].to_dataarray("source").sel(lead=list(_PRECURSOR_LEADS)).dropna("area", how="all")
    links = links.sortby("lag").transpose("lead", "source", "area", "lag")
    names = _predictor_names(links.area.values, config)
    lags = links.lag.values
    height = max(0.16 * len(names), 0.5)
    width = (WIDTH - _NAMES_WIDTH) / len(sources)
    bottom = 0.1 + len(_PRECURSOR_LEADS) * (height + 0.46)
    sheet = Sheet("Which areas foretell Niño 3.4", bottom + 1)
    scale, ticks = maps.diverging(links.values)
    for row, column in np.ndindex(links.shape[:2]):
        left = _NAMES_WIDTH + width * column
        title = f"lead {_PRECURSOR_LEADS[row]}, {list(sources.values())[column]}"
        axes = sheet.panel(0.56 + row * (height + 0.46), height, left, WIDTH - left - width + 0.1, title=title)
        maps.fill_table(axes, links.values[row, column], scale)
        axes.set_xticks(range(len(lags)), list(map(str, lags)))
        _name_rows(axes, [] if column else names)
    sheet.text(3.47, bottom + 0.36, "months before the start", ha="center")
    sheet.scale(scale, sheet.panel(bottom + 0.52, 0.09, 2.35, 0.4), ticks, "partial correlation")
    caption = (
        "The correlation of each area's SST, some months before the start, with Niño 3.4 at the lead, once Niño 3.4 "
        "at the start is allowed for. Red means that a higher value there comes before a warmer Niño 3.4, and blue a "
        "cooler one. Grey has no data."
    )
    if len(sources) == 2:
        caption += (
            " The simulations hold far more events, so a link that both columns show is less likely to be chance. "
            "One that only the simulations show may be a fault of the climate models."
        )
    alt = f"Partial correlations with later Niño 3.4 by area and lag: {listed(list(sources.values()))}."
    return Plate("precursors", sheet.figure, caption, alt, "pruning.nc")


def _nonlinearity(probe: xr.Dataset, region: str, config: Config) -> Plate:
    marks = _marks(probe.model, config, markersize=3)
    simulated = _has(probe, "simulated_nonlinear_share")
    dashed: dict[str, Any] = {"linestyle": "--"} | _HOLLOW
    key = marks | ({"in simulations": {"color": MUTED, "marker": "o", "markersize": 3} | dashed} if simulated else {})
    sheet = Sheet(region_title(region, "how nonlinear the models are"), 4.12, key)
    above = sheet.panel(0.52, 1.3, title="Nonlinear share of the response, %", grid="y")
    below = sheet.panel(2.58, 1.1, title=f"Amplitude of the response at lead {_PROBED_LEAD}, °C", grid="y")
    for name, mark in marks.items():
        model = probe.sel(model=name)
        above.plot(probe.lead.values, model.nonlinear_share.values, clip_on=False, **mark)
        if simulated:
            above.plot(probe.lead.values, model.simulated_nonlinear_share.values, clip_on=False, **mark | dashed)
        amplitude = model.amplitude.sel(lead=_PROBED_LEAD).values
        dots: dict[str, Any] = mark | {"linestyle": ""}
        below.plot(probe.frequency.values, amplitude, **dots)
    for frequency in probe.frequency.values[probe.order.values == 1]:
        below.axvline(frequency, color=FAINT, linewidth=6, zorder=0)
    # At least 1%, or the rounding errors of a linear model would fill the panel.
    above.set(ylim=(0, max(1.08 * above.dataLim.y1, 1)), xticks=LEAD_TICKS, xlabel=LEAD_LABEL)
    below.set(ylim=(0, None), xlabel="frequency (cycles in 1024 months)")
    for axes in (above, below):
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    caption = (
        "Each model's four strongest inputs are driven with sine waves, while the season is held fixed. A linear "
        "model answers only at their frequencies, the grey bands in the lower panel; the upper one shows the share of "
        "the power that falls elsewhere. A large share may be physics, or may be noise that the model has fitted."
    )
    if simulated:
        caption += " Dashed lines are the models as they learned from simulations, before they adapted to observations."
    alt = "Each model's nonlinear share by lead, and the spectrum of its response to four sine waves."
    return Plate("nonlinearity", sheet.figure, caption, alt, "nonlinearity.nc", region)


def _usage(formulas: xr.Dataset, region: str, model: str, label: str) -> Plate:
    usage = np.nan_to_num(formulas.usage.transpose("input", "lead").values)
    shown = np.argsort(-usage.mean(axis=1), kind="stable")[: min(usage.any(axis=1).sum(), _MOST_INPUTS)]
    meanings = list(map(str, formulas.meaning.values[shown]))
    height = max(0.28 * len(shown), 0.6)
    # For a pretrained formula, usage is 0 or 1. For GP on observations, it is the share of several runs that use the
    # input.
    several_runs = bool((usage % 1).any())
    margins = 1.45 if several_runs else 0.9
    sheet = Sheet(region_title(region, f"the inputs of {shortened(label)}"), height + margins)
    axes = sheet.panel(0.4, height, 2.35, 0.1)
    scale = ScalarMappable(Normalize(0, 100), mpl.colormaps["Greens"])
    maps.fill_table(axes, 100 * usage[shown], scale)
    axes.hlines(np.arange(1, len(shown)) - 0.5, *axes.get_xlim(), "white", linewidth=1.5)
    # The units and other details, which close a meaning in brackets, are in the formulas' key.
    names = [textwrap.fill(meaning.rsplit(" (", 1)[0], 36, max_lines=2, placeholder="…") for meaning in meanings]
    _name_rows(axes, names)
    axes.set_xticks(np.array(LEAD_TICKS) - 1, list(map(str, LEAD_TICKS)))
    axes.set_xlabel(LEAD_LABEL)
    caption = f"The inputs that the formulas of {label} use most. "
    if several_runs:
        sheet.scale(scale, sheet.panel(height + 0.95, 0.09, 2.65, 0.4), (0, 50, 100), "share of the runs, %")
        caption += (
            "Each lead is evolved several times; a dark cell is an input that most of those runs found, which is "
            "better evidence than any one formula."
        )
    else:
        caption += "A dark cell means that the formula for that lead holds the input."
    alt = f"The inputs of the formulas, by lead. The commonest: {'; '.join(meanings[:3])}."
    return Plate(f"formulas_{folder_name(model)}", sheet.figure, caption, alt, "formulas.nc", region)


def model_plates(analyses: Mapping[str, xr.Dataset], config: Config) -> Iterator[Plate]:
    """Draw ``pruning.nc``, ``nonlinearity.nc`` and ``formulas.nc``, any of which may be empty."""
    pruning, probe, formulas = (analyses[name] for name in ("pruning", "nonlinearity", "formulas"))
    for region in map(str, pruning.indexes.get("region", [])):
        part = pruning.sel(region=region)
        if _has(part, "group_rms"):
            yield _pruning(part, region, config)
    for region in map(str, probe.indexes.get("region", [])):
        part = probe.sel(region=region)
        if _has(part, "nonlinear_share"):
            yield _nonlinearity(part, region, config)
    for region in map(str, formulas.indexes.get("region", [])):
        for model in map(str, formulas.model.values):
            part = formulas.sel(region=region, model=model)
            if (part.usage > 0).any():
                yield _usage(part, region, model, config.model_labels[model])
    if _has(pruning, "precursor") or _has(pruning, "simulated_precursor"):
        yield _precursors(pruning, config)
