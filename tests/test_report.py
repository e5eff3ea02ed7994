import html
import io
import json
import re
import shutil
from contextlib import chdir
from xml.etree import ElementTree

import numpy as np
import pytest
import report_results as results
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image
from report_results import LABEL, MODEL, REGION
from runs import run_steps

from pipeline.config import layout
from pipeline.config.load import WORKFLOW
from pipeline.config.settings import Papers
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.months import BASE_YEARS
from pipeline.notices import STALE_SST, Notice
from pipeline.report import page
from pipeline.report.colours import model_colours
from pipeline.report.figures import maps
from pipeline.report.figures.forecast_maps import map_plates
from pipeline.report.figures.labels import Label
from pipeline.report.gallery import Plate, palette_png, read_group, render, save_group
from pipeline.report.words import signed
from pipeline.style import LAND, Chart

NOTICE = "A model is left out after 2020-11: <b>no wind</b>."
STALE = "The SST is out of date: it ends in <i>2020</i>."
NOTICES = [
    Notice("areas", "routine", "Box means weight the cells by areacello."),
    Notice("null_field", "routine", "The config leaves out wind."),
    Notice("absent_model", "warning", NOTICE),
    Notice(STALE_SST, "warning", STALE),
]
ROUTINE = "The config leaves out wind. The report's Provenance has 1 more note."
CONFIG = results.configured(
    dict.fromkeys(["nino12", "nino3", "nino4"]) | {REGION: {"south": -5, "north": 5, "west": -20, "east": 10}},
    models={
        MODEL: {"learner": "ridge", "predictors": [MODEL], "label": LABEL},
        "gp": {"label": "Evolved formula"},
        "net": {"label": LABEL},
    },
    predictors={MODEL: {"kind": "index"}, "nino34_past_size": {"label": "Size of past events"}},
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A run with everything in it, and hostile names wherever a user can give one."""
    with chdir(path := tmp_path_factory.mktemp("report")):
        months = np.arange(1980 * 12, 2021 * 12)
        models, more = ["persistence", "net", "gp", MODEL], {"notices": NOTICES, "pretrained": ["gp"]}
        results.write_forecasts(CONFIG, models, months, 96, stopped=["net"], provider="the sample", **more)
        recent, patterns = results.anomalies(months[-36:]), results.features(months, MODEL)
        analysed = results.analyses(["gp", MODEL], [REGION], [MODEL, "nino34_past_size"])
        results.finish(CONFIG, recent, patterns, analysed, results.forecast_maps())
    return path


@pytest.fixture
def copy(folder, tmp_path, monkeypatch):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def text_of(source):
    return " ".join(html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", source, flags=re.S)).split())


def test_the_page_says_what_it_shows(folder):
    text = text_of((folder / layout.REPORT).read_text(encoding="utf-8"))
    top = text[: text.index("The outlook in numbers")]
    assert "Data to December 2020" in top
    assert "The sample, not a current forecast." in top
    assert ROUTINE in top
    assert "areacello" not in top
    assert "areacello" in text
    assert f"against {2015 - BASE_YEARS + 1}–2015" in top
    assert NOTICE in top
    assert f"no forecast from {LABEL} this month" in top
    assert "No forecast has been issued in real time" in text
    newest = read_netcdf(folder / layout.FORECAST).forecast.sel(model="outlook", region="nino34", lead=18).item()
    assert f"MJJ 2022 {newest:+.2f}".replace("-", "−") in text


def test_stale_data_is_the_first_thing_on_the_page(folder):
    body = (folder / layout.REPORT).read_text(encoding="utf-8").partition("<body>")[2]
    assert text_of(body).startswith(STALE)


def test_the_summary_has_the_warnings_first_the_pages_sentences_and_one_routine_line(copy):
    run_steps(CONFIG, "summary")
    stale, warnings, headline, *_, routine = layout.SUMMARY.read_text(encoding="utf-8").split("\n\n")
    assert stale.startswith(f"WARNING: {STALE}\n===")
    assert warnings == f"WARNING: {NOTICE}"
    assert " ".join(headline.split()) in text_of(layout.REPORT.read_text(encoding="utf-8"))
    assert routine == f"Note: {ROUTINE}\n"


def test_roni_leads_with_nino34_beside_it_and_the_change_since_last_month(folder):
    text = text_of((folder / layout.REPORT).read_text(encoding="utf-8"))
    top = text[: text.index("The outlook in numbers")]
    assert "RONI, NOAA's index of El Niño, stood at" in top
    assert "subtracts the mean anomaly of the tropics" in text
    outlook = read_netcdf(folder / layout.FORECAST).forecast.sel(model="outlook", lead=[3, 6, 9, 12]).squeeze()
    for name, region in {"RONI": "nino34_relative", "Niño 3.4": "nino34"}.items():
        values = " ".join(map(signed, outlook.sel(region=region).values))
        assert re.search(rf"{name} \S+ {re.escape(values)}\*", text)
    assert re.search("What changed. The outlook for May–July 2021 is .* that from November 2020", top)
    assert "as it was issued from November 2020" in top


def test_the_config_chooses_the_headline(copy):
    config = CONFIG.model_copy(update={"outlook": CONFIG.outlook.model_copy(update={"headline": REGION})})
    top = text_of(results.report(config).partition('class="pair opening"')[2].partition("region-2")[0])
    assert f"{REGION} stood at" in top
    assert "RONI, NOAA" not in top


def test_models_go_by_their_labels_and_say_what_they_learned_from(folder):
    source = (folder / layout.REPORT).read_text(encoding="utf-8").partition("The config of this run")[0]
    text = re.sub(r"figures/\S+", "", text_of(re.sub(r"<pre.*?</pre>", "", source, flags=re.S)))
    assert not re.search(r"\b(gp|eeof_net|slow_poly|nino34_past_size)\b", text)
    assert text.count("pretrained on climate-model simulations") == 1
    assert "Evolved formula Formulas evolved by genetic programming, pretrained" in text
    assert f"{LABEL} Seasonal ridge regression, learned from observations alone" in text


def test_a_formula_copied_from_the_page_gives_the_number_beside_it(folder):
    source = (folder / layout.REPORT).read_text(encoding="utf-8")
    blocks = re.findall(r"gives <strong>(\S+) °C.*?<pre[^>]*>(.*?)</pre>", source, re.S)
    assert len(blocks) == 4
    stated, block = blocks[0]
    *key, formula = html.unescape(re.sub(r"<[^>]*>", "", block)).splitlines()
    exec("\n".join(key), names := {})
    assert float(eval(formula, names)) == pytest.approx(results.FORMULA_VALUE, abs=1e-6)
    assert stated == signed(results.FORMULA_VALUE, 3)
    assert "unused" not in names


def test_a_formula_is_called_the_whole_forecast_only_if_it_gives_the_models_number(copy):
    assert "; the model's forecast is" in text_of(layout.REPORT.read_text(encoding="utf-8"))
    forecast = read_netcdf(layout.FORECAST)
    forecast.forecast.loc["gp"] = results.FORMULA_VALUE
    write_netcdf(forecast, layout.FORECAST, "")
    text = text_of(results.report(CONFIG))
    assert "the model's whole forecast" in text
    assert "; the model's forecast is" not in text


def test_a_formula_that_only_corrects_a_linear_model_says_so(copy):
    write_netcdf(results.analyses(["gp"], ["nino34"], ["slow"], 0.5)["formulas"], layout.FORMULAS, "")
    assert "correction to a linear model, not the whole forecast: 50%" in text_of(results.report(CONFIG))


@pytest.mark.parametrize("scored", [True, False])
def test_only_the_cells_without_skill_are_faded(scored):
    dataset = results.forecast_maps(scored).assign_coords(init=np.datetime64("2020-12-01"))
    dataset["forecast"] = 1 + 0 * dataset.forecast
    plate = next(map_plates(dataset, CONFIG.regions["nino34"]))
    pixels, axes = np.asarray(render(plate.figure))[::-1, :, :3], plate.figure.axes[0]

    def colour(lon, lat):
        x, y = axes.transData.transform((lon, lat)).astype(int)
        return np.median(pixels[y - 4 : y + 5, x - 4 : x + 5], axis=(0, 1))

    # The error equals that of climatology beyond 10° from the equator, which is no skill.
    assert (colour(100, 20).mean() > colour(100, 0).mean() + 80) == scored
    assert colour(100, 0)[0] > colour(100, 0)[1] + 80
    np.testing.assert_array_equal(colour(295, 20), np.round(255 * np.array(to_rgb(LAND))))
    titles = [label.text for label in plate.figure.findobj(Label)]
    assert f"FMA 2021, 3 months ahead{'' if scored else ' (untested)'}" in titles


def test_the_page_holds_every_figure_and_loads_nothing(folder):
    source = (folder / layout.REPORT).read_text(encoding="utf-8")
    files = [path.name for path in (folder / layout.FIGURES).glob("*.png")]
    assert sorted(re.findall(r"figures/(\S+\.png)", source)) == sorted(files)
    assert all(re.fullmatch(r"[a-z0-9_]+\.png", name) for name in files)
    kinds = "plume chances by_lead by_month past reliability maps equator heat pattern pruning nonlinearity formulas"
    kinds += " why_sources maps_forecast maps_correlation precursors"
    assert [kind for kind in kinds.split() if not any(kind in name for name in files)] == []
    assert len(re.findall(r'<img src="data:image/png[^>]* alt="[^"]{20,}"', source)) == len(files)
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', source))
    own_script = (WORKFLOW / "pipeline/report/templates/address.js").read_text("utf-8")
    assert not re.search(
        r"<script|<b>|<img src=x|url\(|@import", source.replace(f"<script>\n{own_script}</script>", "")
    )


def test_the_opening_figures_stand_alone_as_svg(folder):
    files = sorted((folder / layout.FIGURES).glob("*.svg"))
    assert [path.with_suffix(".png") for path in files] == sorted((folder / layout.FIGURES).glob("outlook_*.png"))
    for path in files:
        drawing = ElementTree.parse(path)
        words = " ".join(drawing.getroot().itertext())
        assert "Start: December 2020. Base period: 1986–2015." in words
        assert "on SST from the sample (HadISST)" in words
        assert "no skill shown" in words.replace("\n", " ") or "chances" in path.name
        assert not [each for each in drawing.iter() if each.tag.endswith(("script", "image"))]


def test_provenance_tells_what_ran_and_what_was_left_out(folder):
    text = text_of((folder / layout.REPORT).read_text(encoding="utf-8")).partition(" Provenance Data")[2]
    ran, _, left_out = text.partition("Left out")
    assert "CMIP6" in ran
    assert "Linear inverse model" not in ran
    assert "Linear inverse model" in left_out
    assert all(CONFIG.predictor_labels[name] in ran for name in CONFIG.models["gp"].predictors)


@pytest.mark.parametrize("leaf", ["state", "scenarios"])
def test_a_leaf_that_fails_costs_only_its_own_section(copy, monkeypatch, leaf):
    function = {"state": "ocean_state", "scenarios": "scenarios_file"}[leaf]
    monkeypatch.setattr(f"pipeline.steps.{leaf}.{function}", lambda *_: 1 / 0)
    config = CONFIG.model_copy(update={"data": results.configured(data=dict.fromkeys(["slp", "wind", "heat"])).data})
    run_steps(config, leaf, "draw_outlook", "draw_skill", "summary")
    text = text_of(results.report(config))
    assert "is left out: ZeroDivisionError" in text
    assert ("Peak and end." in text, "The ocean now." in text) == (leaf == "state", leaf == "scenarios")


def test_a_bare_run_in_model_years(tmp_path, monkeypatch):
    """SST alone, one model, nothing analysed, no features, and a hindcast of one start."""
    monkeypatch.chdir(tmp_path)
    config, months = results.configured(models={"persistence": None}), np.arange(285 * 12, 301 * 12)
    results.write_forecasts(config, ["lim"], months, 1)
    source = results.finish(config, results.anomalies(months[-36:])[["sst"]])
    text = text_of(source)
    assert "December 300 · anomalies against 285–295" in text
    assert "treat the outlook as untested" in text
    assert "No model of this run was analysed" in text
    assert not re.search(r"\b(nan|NaN|sample)\b", text[: text.index("The config of this run")])
    assert 'class="switch"' not in source
    assert "What changed" not in text
    assert not list(layout.FIGURES.glob("skill_*"))


@pytest.mark.parametrize("starts", [3, 9])
def test_a_short_hindcast_without_persistence_is_drawn_as_far_as_it_goes(starts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config, months = results.configured(models={"persistence": None}), np.arange(2000 * 12, 2016 * 12)
    results.write_forecasts(config, ["lim"], months, starts)
    text = text_of(results.finish(config, xr.Dataset()))
    assert ("too little to rely on" in text) == (starts == 9) == (layout.FIGURES / "skill_by_lead_nino34.png").exists()
    assert "nan" not in text.split()


def test_a_month_that_no_model_forecast_is_said_to_be_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = results.configured()
    results.write_forecasts(config, ["lim"], np.arange(2000 * 12, 2016 * 12), 2, stopped=["lim"])
    text = text_of(results.finish(config, xr.Dataset()))
    assert "No model could forecast this region from December 2015." in text
    assert "DJF 2016 – – – – –" in text


def test_the_papers_have_a_page_of_their_own(copy, monkeypatch):
    for name in Papers.model_fields:
        attrs = {"rows": json.dumps([["<i>RMSE</i>", 0.25, None]]), "notes": json.dumps([f"A note on {name}."])}
        write_netcdf(xr.Dataset(attrs=attrs), layout.paper(name), "Synthetic")
        chart = Chart(f"{name}_fit", "How to read it.", Figure(figsize=(9, 1)))
        monkeypatch.setattr(f"pipeline.report.papers.{name}.charts", lambda data, chart=chart: [chart])
    write_netcdf(read_netcdf(layout.ANOMALIES), layout.clean("sst"), "Synthetic")
    run_steps(CONFIG, "draw_papers", "report_papers")
    text = text_of(layout.PAPERS_PAGE.read_text(encoding="utf-8"))
    for part in ("as it stood in December 2020", "A note on tang.", "papers_tang_fit.png", "<i>RMSE</i> 0.25 –"):
        assert part in text


def test_a_page_that_is_too_large_gets_smaller_figures(copy, monkeypatch):
    whole = layout.REPORT.read_text(encoding="utf-8")
    monkeypatch.setattr(page, "LARGEST", int(0.9 * len(whole)))
    smaller = results.report(CONFIG)
    assert len(smaller.encode()) <= page.LARGEST
    assert text_of(smaller) == text_of(whole)


def test_a_group_removes_its_own_stale_figures_only(copy, caplog):
    others = {path for path in layout.FIGURES.iterdir() if not path.name.startswith("skill_")}
    regions = ["a b", "a_b", "x" * 300 + "1", "x" * 300 + "2"]
    save_group(
        layout.captions("skill"),
        [Plate("past", Figure(figsize=(5, 0.1)), "", "", "skill.nc", region) for region in regions],
    )
    kept = set(layout.FIGURES.iterdir()) - others
    assert len(kept) == 4
    assert others <= set(layout.FIGURES.iterdir())
    kept.pop().unlink()
    assert len(read_group(layout.captions("skill"))["figures"]) == 3
    assert str(layout.captions("skill")) in caplog.text


def test_a_palette_keeps_flat_colours_and_the_white():
    pixels = np.full((30, 90, 3), 255, np.uint8)
    pixels[:, :12], pixels[:, 12:24], pixels[:, 24:36] = (0, 114, 178), (247, 247, 247), (247, 252, 252)
    back = np.asarray(Image.open(io.BytesIO(palette_png(Image.fromarray(pixels)))).convert("RGB"))
    np.testing.assert_array_equal(back[:, :24], pixels[:, :24])
    assert (back[:, 36:] == 255).all()


def test_a_model_keeps_its_colour_whatever_the_others():
    every = model_colours(CONFIG.models)
    assert len(set(every.values())) == len(every)
    assert model_colours(["net", MODEL]) == every


@pytest.mark.parametrize(
    ("lon", "expected"),
    [
        ([0, 10, 340, 350], [340, 350, 360, 370]),
        ([170, 180, 190], [170, 180, 190]),
        ([0, 90, 180, 270], [90, 180, 270, 360]),
        ([200], [200]),
    ],
)
def test_maps_are_unbroken_across_any_meridian(lon, expected):
    array = maps.eastward(xr.DataArray([lon], {"a_lat": [0], "a_lon": lon}))
    np.testing.assert_allclose(array.lon, expected)
    np.testing.assert_allclose(array[0], np.array(expected) % 360)


@pytest.mark.parametrize("values", [[0.1, 2.6], [-1e-4, np.nan], [0.0], [np.nan]])
def test_a_diverging_scale_is_centred_on_zero(values):
    scale, (low, _, high) = maps.diverging(np.array(values))
    assert -low == high >= 0.98 * np.nan_to_num(np.abs(values)).max()
    assert min(scale.to_rgba(0.0)) > 0.95
