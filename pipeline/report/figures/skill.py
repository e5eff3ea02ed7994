"""How the hindcast fared: by lead, by start month, through the years, and in its chances."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from pipeline.config.settings import OUTLOOK, Config
from pipeline.months import to_months
from pipeline.report.colours import PHASE_COLOURS, model_colours
from pipeline.report.figures import maps
from pipeline.report.figures.sheet import LEAD_LABEL, LEAD_TICKS, Sheet, band, model_lines, region_title
from pipeline.report.gallery import Plate
from pipeline.report.sentences import USEFUL
from pipeline.report.words import MONTHS, number, phases_of, shortened
from pipeline.style import INK, MUTED, OBSERVED
from pipeline.text import listed

_PAST_LEADS = (3, 6, 9)
# A reliability bin with fewer forecasts than this is not drawn, since they may all come from a single event.
_FEWEST = 10


def _title(skill: xr.Dataset, text: str) -> str:
    return region_title(str(skill.region.values), text)


def _by_lead(skill: xr.Dataset, config: Config) -> Plate:
    outlook = skill.sel(model=OUTLOOK)
    leads = skill.lead.values
    scores = skill[["correlation", "rmse"]].dropna("model", how="all", subset=["rmse"])
    lines = model_lines([*scores.model.values, "persistence"], config)
    sheet = Sheet(_title(skill, "skill by lead"), 4.1, lines)
    above = sheet.panel(0.5, 1.6, title="Correlation: higher is better", grid="y")
    below = sheet.panel(2.45, 1.22, title="Root mean squared error, °C: lower is better", grid="y")
    for axes, score in ((above, "correlation"), (below, "rmse")):
        for name in scores.model.values:
            axes.plot(leads, scores[score].sel(model=name).values, **lines[name])
        bounds = outlook[f"{score}_interval"].values.T
        axes.fill_between(leads, *bounds, color=lines[OUTLOOK]["color"], alpha=0.13, linewidth=0)
        axes.set(xlim=(leads[0], leads[-1]), xticks=LEAD_TICKS)
    if "persistence" not in scores.model:
        below.plot(leads, (outlook.rmse + outlook.gain).values, **lines["persistence"])
    above.axhline(USEFUL, color=MUTED, linewidth=0.6)
    above.set(ylim=(max(min(above.dataLim.y0, 0) - 0.03, -1), 1))
    above.xaxis.set_major_formatter("")
    below.set(ylim=(0, None), xlabel=LEAD_LABEL)
    for axes in (above, below):
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    caption = (
        "The lead counts months from the last observed one to the middle of the forecast season. A model earns its "
        "place by beating persistence, which carries the last anomaly forward, and climatology, which forecasts none. "
        "The band is the outlook's 90% sampling interval. A model that lacks some starts is scored on the rest."
    )
    values = [f"{number(float(outlook.correlation.sel(lead=lead)))} at lead {lead}" for lead in _PAST_LEADS]
    alt = f"Each model's correlation and error by lead. The outlook's correlation is {listed(values)}."
    return Plate("by_lead", sheet.figure, caption, alt, "skill.nc", str(skill.region.values))


def _by_month(skill: xr.Dataset, config: Config) -> Plate:
    names = [name for name in (OUTLOOK, "persistence") if name in skill.model]
    month = int(to_months(skill.init)[-1] % 12)
    leads = skill.lead.values
    sheet = Sheet(_title(skill, "skill by start month"), 4.73)
    width = 4.56 / len(names)
    scale = maps.correlation_scale()
    labels = [shortened(config.model_labels[name]) for name in names]
    for column, name in enumerate(names):
        left = 0.42 + column * width
        axes = sheet.panel(0.5, 3.15, left, 5.12 - left - width, title=labels[column])
        values = skill.correlation_by_month.sel(model=name).transpose("month", "lead").values
        axes.pcolormesh(leads, np.arange(12), scale.to_rgba(np.ma.masked_invalid(values)))
        axes.add_patch(Rectangle((0.5, month - 0.5), len(leads), 1, fill=False, color=INK, lw=1.2, clip_on=False))
        axes.set(ylim=(11.5, -0.5), xticks=LEAD_TICKS, xlabel=LEAD_LABEL, frame_on=False, yticks=[])
        if not column:
            axes.set_yticks(range(12), [each[:3] for each in MONTHS])
    sheet.scale(scale, sheet.panel(4.2, 0.1, 1.2, 0.9), (-1, -0.5, 0, 0.5, 1), "correlation")
    caption = (
        "Each row is a start month, and the frame marks this forecast's. The further deep purple reaches to the "
        "right, the longer such forecasts held; in the Pacific they tend to fade across the northern spring. Each "
        "cell rests on one forecast a year, so neighbours differ by chance. Grey cells have too few to score."
    )
    alt = f"Correlation by start month and lead, for {listed(labels)}."
    return Plate("by_month", sheet.figure, caption, alt, "skill.nc", str(skill.region.values))


def _past(skill: xr.Dataset, hindcast: xr.Dataset, colour: str) -> Plate:
    key: dict[str, dict] = {
        "observed": {"label": "Observed", "color": OBSERVED, "linewidth": 0.9, "zorder": 3},
        OUTLOOK: {"label": "Outlook", "color": colour, "linewidth": 1.5, "alpha": 0.75},
        "80% range": band(colour, 0.16),
    }
    sheet = Sheet(_title(skill, "past outlooks, °C"), 4.1, key)
    starts = to_months(skill.init)
    shown = hindcast.sel(lead=list(_PAST_LEADS), quantile=[0.1, 0.9])
    reach = 1.05 * np.nanmax(np.abs([*skill.observed.values.flat, *shown["quantiles"].values.flat]))
    for row, lead in enumerate(_PAST_LEADS):
        axes = sheet.panel(0.5 + 1.2 * row, 0.95, left=0.42, right=0.2, title=f"{lead} months ahead", grid="y")
        years = (starts + lead + 0.5) / 12
        past = shown.sel(lead=lead)
        axes.fill_between(years, *past["quantiles"].values.T, color=colour, alpha=0.16, linewidth=0)
        axes.plot(years, past.forecast.sel(model=OUTLOOK).values, **key[OUTLOOK])
        axes.plot(years, skill.observed.sel(lead=lead).values, **key["observed"])
        axes.set(xlim=(starts[0] // 12, (starts[-1] + 22) // 12), ylim=(-reach, reach))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], symmetric=True))
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter("{x:.0f}" if lead == _PAST_LEADS[-1] else "")
    caption = (
        "What the outlook would have said 3, 6 and 9 months before each season, beside what happened. Look for "
        "events that it missed, saw late or understated. The black line should leave the band one time in five."
    )
    alt = "Time series of past outlooks and of the observed anomaly, at leads of 3, 6 and 9 months."
    return Plate("past", sheet.figure, caption, alt, "hindcast.nc", str(skill.region.values))


def _reliability(skill: xr.Dataset) -> Plate:
    region = str(skill.region.values)
    shades = (PHASE_COLOURS[0], MUTED, PHASE_COLOURS[2])
    key: dict[str, dict] = {
        name: {"color": shade, "marker": marker, "linewidth": 1.2}
        for name, shade, marker in zip(phases_of(skill), shades, "vo^", strict=True)
    }
    sheet = Sheet(_title(skill, "are the chances right?"), 4.1, key)
    axes = sheet.panel(0.4, 3.25, left=0.95, right=0.7, grid="both")
    axes.plot([0, 100], [0, 100], color=INK, linewidth=0.7)
    for phase, style in enumerate(key.values()):
        bins = skill.isel(phase=phase)
        count = bins.reliability_count.values
        stated, seen = (100 * each.values[count >= _FEWEST] for each in (bins.reliability_forecast, bins.reliability))
        axes.plot(stated, seen, color=style["color"], linewidth=style["linewidth"])
        area = 14 + 150 * count[count >= _FEWEST] / int(skill.reliability_count.max())
        axes.scatter(stated, seen, area, style["color"], marker=style["marker"], zorder=3, clip_on=False)
    axes.set(xlim=(0, 100), ylim=(0, 100), xlabel="stated chance (%)", ylabel="how often it happened (%)")
    caption = (
        "Past chances at leads 3 to 12, in five bins. On the diagonal, a phase happened as often as was said; below "
        f"it, less often. Larger marks hold more forecasts, and bins of fewer than {_FEWEST} are left out."
    )
    alt = "Reliability diagram: how often each phase followed, against its stated chance."
    return Plate("reliability", sheet.figure, caption, alt, "skill.nc", region)


def skill_plates(skill: xr.Dataset, hindcast: xr.Dataset, config: Config) -> Iterator[Plate]:
    """Draw each region of ``skill.nc`` and ``hindcast.nc``, leaving out what the hindcast is too short for."""
    for region in skill.region.values:
        scores = skill.sel(region=region)
        outlook = scores.sel(model=OUTLOOK)
        if outlook.rmse.notnull().any():
            yield _by_lead(scores, config)
        if outlook.correlation_by_month.notnull().any():
            yield _by_month(scores, config)
        if outlook["count"].sel(lead=_PAST_LEADS[0]) > 1:
            yield _past(scores, hindcast.sel(region=region), model_colours(config.models)[OUTLOOK])
        if outlook.rmse.notnull().any() and scores.reliability_count.max() >= _FEWEST:
            yield _reliability(scores)
