"""``report.html``: one page that holds its own figures, and needs no network. Its one script only keeps the address."""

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

from pipeline.config.base import Box
from pipeline.config.fingerprint import folder_name
from pipeline.config.predictors import Region
from pipeline.config.settings import Config
from pipeline.forecast.classes import class_edges
from pipeline.months import season_name, to_months
from pipeline.notices import Notice
from pipeline.regions import defines_enso, region_name
from pipeline.report import events, sentences, tables, words
from pipeline.report.colours import model_colours
from pipeline.report.formulas import formula_lists
from pipeline.report.gallery import palette_png
from pipeline.report.official import official_paragraph, official_record, official_table
from pipeline.report.opening import Notices, opening
from pipeline.report.outside import Beside, outside_notices, outside_scores
from pipeline.report.provenance import provenance
from pipeline.report.stamp import base_words

# The largest size of the page, in bytes, so that any mail server will accept it.
LARGEST = 4_900_000
# If the page is too large, as with very many regions, the figures are reduced by each (scale, number of colours) in
# turn until it fits.
_REDUCTIONS = ((1, 48), (0.75, 32), (0.55, 24), (0.4, 16), (0.3, 12))


def _box(box: Box) -> str:
    north_south = "–".join(words.degrees(side, "NS") for side in (box.south, box.north))
    west_east = "–".join(words.degrees(side, "EW") for side in (box.west, box.east))
    return north_south if abs(box.east - box.west) >= 360 else f"{north_south}, {west_east}"


def _definition(region: Region) -> str:
    if region.relative:
        return f"{_box(region)}, less the tropical mean and rescaled"
    if len(region.minus) > 1:
        return f"{_box(region)}, less the mean of {' and of '.join(map(_box, region.minus))}"
    return ", less ".join(map(_box, [region, *region.minus]))


def _events_table(scenarios: xr.Dataset, skill: xr.Dataset) -> tables.Table:
    if "absent" in scenarios.attrs:
        return tables.Table([], [])
    return events.Events(scenarios.sel(region=skill.region)).table(skill)


def _region(config: Config, results: Mapping[str, xr.Dataset], name: str) -> dict[str, Any]:
    """Return one region's sentences and tables."""
    newest = results["forecast"].isel(init=0).sel(region=name)
    skill = results["skill"].sel(region=name)
    skilful_lead = int(skill.skilful_lead)
    return {
        "key": name,
        "link": folder_name(name),
        "name": region_name(name),
        "box": _definition(config.regions[name]),
        "edges": [f"{edge:g}" for edge in class_edges(newest)],
        "star_note": f" {words.STAR_NOTE}" if skilful_lead < newest.sizes["lead"] else "",
        "opening": opening(results, name),
        "outlook": tables.outlook_table(newest, skilful_lead),
        "strength": tables.strength_table(newest, skilful_lead),
        "models": tables.model_table(newest, skilful_lead, config.model_labels, model_colours(config.models)),
        "events": _events_table(results["scenarios"], skill),
        "beside": Beside(results, name),
        "outside_scores": outside_scores(results.get("outside", xr.Dataset()), name),
        "trust": sentences.trust(skill),
        "skill": tables.skill_table(skill),
        "record": tables.track_record(results["issued"].sel(region=name)),
        "formulas": formula_lists(results["formulas"], newest),
    }


def _regions(config: Config, results: Mapping[str, xr.Dataset]) -> list[dict[str, Any]]:
    """Return the sentences and tables of each region. The headline comes first, and then the indices of El Niño."""
    names = sorted(config.regions, key=lambda name: (name != config.headline, not defines_enso(name)))
    enso = {name: int(results["skill"].skilful_lead.sel(region=name)) for name in names if defines_enso(name)}
    both = tables.index_table(results["forecast"].isel(init=0), results["observed"]["index"], enso)
    return [
        _region(config, results, name) | {"both": both if name in enso and len(enso) > 1 else None} for name in names
    ]


def _context(config: Config, results: Mapping[str, xr.Dataset]) -> dict[str, Any]:
    forecast = results["forecast"]
    indices = results["observed"]
    both = results.get("comparison", xr.Dataset())
    stored = json.loads(forecast.attrs["config"])
    months = to_months(indices.time)
    latest = {name.upper(): words.signed(indices[name].values[-2]) for name in ("roni", "oni")}
    return {
        "month": words.month_name(int(months[-1])),
        "base": base_words(indices),
        "season": season_name(int(months[-2])),
        "indices": {name: text for name, text in latest.items() if text != words.MISSING},
        "sample": json.loads(forecast.attrs["fields"])["sst"]["provider"] == "the sample",
        "version": forecast.attrs["version"],
        "config": config,
        "config_text": yaml.safe_dump(stored, sort_keys=False, allow_unicode=True, default_flow_style=None),
        "why_two_indices": sentences.WHY_TWO_INDICES,
        "events_caption": events.CAPTION,
        "provenance": provenance(config, forecast),
        "official": official_table(both),
        "official_text": official_paragraph(both) if "comparison" in results else "",
        "official_record": official_record(both),
        "official_chances": official_record(both, "rps"),
        "has_outside": "outside" in results,
        "outside_notices": outside_notices(results.get("outside", xr.Dataset())),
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


def _reduce(figures: list[dict[str, Any]], reduction: tuple[float, int], excess: int) -> None:
    """Reduce the largest figures, until they have lost `excess` bytes or none is left."""
    for figure in sorted(figures, key=lambda figure: len(figure["src"]), reverse=True):
        reduced = _embedded(figure["png"], reduction)
        excess -= len(figure["src"]) - len(reduced["src"])
        figure |= reduced
        if excess <= 0:
            return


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
    figures = [figure for group in context["groups"].values() for figure in group["figures"]]
    for figure in figures:
        figure |= _embedded(figure["png"], None)
    text = template.render(context)
    for reduction in _REDUCTIONS:
        excess = len(text.encode()) - LARGEST
        if excess <= 0:
            break
        _reduce(figures, reduction, excess)
        text = template.render(context)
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
