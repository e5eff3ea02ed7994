"""``report.html``: one page that holds its own figures, and needs neither a network nor scripts."""

import base64
import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
import yaml
from PIL import Image

from pipeline.config.predictors import Region
from pipeline.config.settings import Config
from pipeline.months import BASE_YEARS, season_name, to_months
from pipeline.notices import Notice
from pipeline.regions import defines_enso, region_name
from pipeline.report import sentences, tables, words
from pipeline.report.colours import BASELINES, model_colours
from pipeline.report.events import Events
from pipeline.report.formulas import formula_lists
from pipeline.report.gallery import palette_png
from pipeline.report.official import official_record, official_table
from pipeline.report.opening import Notices, opening

# The largest size of the page, in bytes, so that any mail server will accept it.
LARGEST = 4_900_000
# If the page is too large, as with very many regions, the figures are reduced by each (scale, number of colours) in
# turn until it fits.
_REDUCTIONS = ((1, 48), (0.75, 32), (0.55, 24), (0.4, 16), (0.3, 12))
_FIELDS = {"sst": "Sea surface temperature", "slp": "Sea-level pressure", "wind": "Wind", "heat": "Upper-ocean heat"}
_LEARNERS = {
    "persistence": "The last anomaly, carried forward",
    "climatology": "No anomaly",
    "ridge": "Seasonal ridge regression",
    "lim": "Seasonal linear inverse model",
    "polynomial": "Polynomial regression",
    "network": "Ensemble of neural networks",
    "gp": "Formulas evolved by genetic programming",
}


def _box(box: Region) -> str:
    north_south = "–".join(words.degrees(side, "NS") for side in (box.south, box.north))
    west_east = "–".join(words.degrees(side, "EW") for side in (box.west, box.east))
    text = north_south if abs(box.east - box.west) >= 360 else f"{north_south}, {west_east}"
    return text + ", less the tropical mean and rescaled" * box.relative


def _regions(config: Config, results: Mapping[str, xr.Dataset]) -> list[dict[str, Any]]:
    """Return the sentences and tables of each region. The headline comes first, and then the indices of El Niño."""
    indices, skill, issued, formulas = (results[name] for name in ("observed", "skill", "issued", "formulas"))
    forecast, index, colours = results["forecast"].isel(init=0), indices["index"], model_colours(config.models)
    names = list(map(str, forecast.region.values))
    names.sort(key=lambda name: (name != config.headline, not defines_enso(name)))
    enso = list(filter(defines_enso, names))
    regions = []
    for name in names:
        newest, scores = forecast.sel(region=name), skill.sel(region=name)
        regions.append(
            {
                "key": name,
                "name": region_name(name),
                "box": _box(config.regions[name]),
                "opening": opening(results, name),
                "both": tables.index_table(forecast, index, enso) if name in enso and len(enso) > 1 else None,
                "outlook": tables.outlook_table(newest),
                "strength": tables.strength_table(newest),
                "models": tables.model_table(newest, config.model_labels, colours),
                "events": Events(results["scenarios"].sel(region=name)).table(scores),
                "trust": sentences.trust(scores),
                "skill": tables.skill_table(scores),
                "record": tables.track_record(issued.sel(region=name)),
                "formulas": formula_lists(formulas, newest),
            }
        )
    return regions


def _models(config: Config, pretrained: list[str]) -> list[dict[str, str]]:
    """Describe each model: what it is, what it learned from in this run, and what it reads."""
    models, colours, predictors = [], model_colours(config.models), config.predictor_labels
    for name, model in config.models.items():
        text = _LEARNERS.get(model.learner, model.learner)
        if name in pretrained:
            text += ", pretrained on climate-model simulations and adapted each January on past observations"
        elif model.learner not in BASELINES:
            text += ", correcting a linear model" * bool(model.residual) + ", learned from observations alone"
        reads = "; ".join(predictors[key] for key in model.predictors)
        reads += f"; and up to {len(model.optional)} more" * bool(model.optional)
        models.append({"label": config.model_labels[name], "colour": colours[name], "text": text, "reads": reads})
    return models


def _context(config: Config, results: Mapping[str, xr.Dataset]) -> dict[str, Any]:
    forecast, indices = results["forecast"], results["observed"]
    fields, stored = (json.loads(forecast.attrs[name]) for name in ("fields", "config"))
    months, base_end = to_months(indices.time), int(indices.base_end[-1])
    latest = {name.upper(): indices[name].values[-2] for name in ("roni", "oni")}
    return {
        "month": words.month_name(int(months[-1])),
        "base": f"{max(base_end - BASE_YEARS + 1, months[0] // 12)}–{base_end}",
        "season": season_name(int(months[-2])),
        "indices": {name: text for name, value in latest.items() if (text := words.signed(value)) != words.MISSING},
        "sample": fields["sst"]["provider"] == "the sample",
        "fields": {_FIELDS[name]: field for name, field in fields.items()},
        "version": forecast.attrs["version"],
        "config": config,
        "config_text": yaml.safe_dump(stored, sort_keys=False, allow_unicode=True, default_flow_style=None),
        "why_two_indices": sentences.WHY_TWO_INDICES,
        "edges": [f"{edge:g}" for edge in forecast.strength_probability.attrs["edges"]],
        "models": _models(config, json.loads(forecast.attrs.get("pretrained", "[]"))),
        "official": official_table(both := results.get("comparison", xr.Dataset())),
        "official_record": official_record(both),
        "regions": _regions(config, results),
    }


def _embedded(png: bytes, reduction: tuple[float, int] | None) -> dict[str, Any]:
    image = Image.open(io.BytesIO(png))
    if reduction:
        scale, colours = reduction
        size = (round(scale * image.width), round(scale * image.height))
        png = palette_png(image.convert("RGB").resize(size, Image.Resampling.BOX), colours)
    return {
        "src": f"data:image/png;base64,{base64.b64encode(png).decode()}",
        "width": image.width,
        "height": image.height,
    }


def _rendered(name: str, context: dict[str, Any]) -> str:
    """Fill in a template, with the figures in the context's ``groups`` as small as the page needs."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template(name)
    for reduction in (None, *_REDUCTIONS):
        for group in context["groups"].values():
            for figure in group["figures"]:
                figure |= _embedded(figure["png"], reduction)
        if len((text := template.render(context)).encode()) <= LARGEST:
            break
    return text


def page(
    config: Config, results: Mapping[str, xr.Dataset], notices: Iterable[Notice], groups: Mapping[str, Any]
) -> str:
    """Return the report, from the `results` and the `groups` of figures, each under its name in the rule."""
    return _rendered("report.html", _context(config, results) | {"notices": Notices.of(notices), "groups": groups})


def papers_page(papers: Mapping[str, xr.Dataset], figures: dict[str, Any]) -> str:
    """Return the page of the papers' reproductions, from their numbers and their group of figures."""
    parts = []
    for name, paper in papers.items():
        rows = [[quantity, *map(words.figures, numbers)] for quantity, *numbers in json.loads(paper.attrs["rows"])]
        table, notes = tables.Table(["Quantity", "Published", "Ours"], rows), json.loads(paper.attrs["notes"])
        parts.append({"key": name, "title": words.PAPERS[name], "notes": notes, "table": table})
    return _rendered("papers.html", {"papers": parts, "groups": {"papers": figures}})
