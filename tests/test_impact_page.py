"""What the reader gets of `impacts`: the words, the figures and the CSV, and all of it through the real command."""

import csv
import io
import re

import numpy as np
import pytest
import xarray as xr
from impact_cases import CONFIG, INDEX, MONTHS, NINO, REGIONS, field, forecast, outlook, series
from providers import Providers
from runs import call, configure, result, rules_run, run_steps, snakemake, times
from synthetic import LEAN, ocean, rainfall

from ninocast._run import _results
from pipeline.briefing.impacts.hindcast import Status
from pipeline.briefing.impacts.table import impact_csv
from pipeline.config import layout
from pipeline.config.code import code_parts
from pipeline.config.impacts import Impact, file_stem
from pipeline.config.load import load_config, merged
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.report.figures.impacts import impact_plates
from pipeline.report.gallery import read_group, render
from pipeline.report.impacts import Target, section


def shown(target, mean=1.5, first="2005-01", **options):
    hindcast = outlook(first)
    hindcast["forecast"][..., -1, :] = mean
    return Target("river", Impact(path="river.csv"), forecast(target, hindcast, **options))


def test_a_series_gets_one_sentence_on_its_season_with_skill():
    target = shown(series(2 * NINO * np.isin(MONTHS % 12, [1, 2, 3])))
    words = section(target)
    chance, reference = (round(100 * target.dataset[name].values[4, 2]) for name in ("probability", "reference"))
    assert words["sentence"] == (
        f"The chance of a wet FMA 2019 is {chance}%. The trend alone gives {reference}%, so the outlook for RONI adds "
        f"{chance - reference} points."
    )
    assert "no full seasonal forecast" in words["caveat"]
    assert words["chances"]["rows"][-1][1:4] == ["–"] * 3
    assert [render(plate.figure).width for plate in impact_plates(target)] == [1080, 1080]
    row = list(csv.DictReader(io.StringIO(impact_csv(target.dataset))))[4]
    assert (row["init"], row["season"], row["skilful"]) == ("2018-10", "FMA 2019", "1")
    assert float(row["above"]) == pytest.approx(chance / 100, abs=0.006)


def test_no_chance_is_told_without_skill_or_without_enough_years():
    unskilful = shown(series(NINO))
    unskilful.dataset["skilful"][:] = False
    assert section(unskilful)["sentence"].endswith("from NDJ 2018 to JJA 2019: no skill shown.")
    assert not [text for text in next(impact_plates(unskilful)).figure.axes[0].texts if "%" in text.get_text()]
    short = shown(series(NINO)[-200:])
    assert section(short)["sentence"].startswith("There is no forecast. A season needs 25 years")
    assert list(impact_plates(short)) == []
    assert not any("held at" in note for note in section(short)["notes"])
    early = section(shown(series(NINO)[:500], mean=0))
    assert early["sentence"].endswith("not yet tested.")
    assert "hindcast.start" in early["notes"][0]


def test_an_outlook_beyond_the_record_is_told():
    assert "held at" in section(shown(series(NINO), mean=4))["notes"][0]
    assert "held at" not in " ".join(section(shown(series(NINO), mean=0))["notes"])


def test_a_map_is_green_where_wet_brown_where_dry_and_grey_without_skill():
    values = field([[2 * NINO, -2 * NINO, 2 * NINO, 0, np.nan]])
    values[:, 0, 3] = 0
    target = shown(values)
    target.dataset["skilful"][..., 2] = False
    words = section(target)
    assert "skill over 67% of the area that is forecast. A dry season is likeliest over 33%" in words["sentence"]
    assert "Left out, as nearly always dry: 1 cell in NDJ 2018." in words["notes"]
    wet, dry, unskilful, _, empty = next(impact_plates(target)).figure.axes[0].collections[0].get_array()[0, :, :3]
    assert (wet.argmax(), dry.argmax(), empty.min()) == (1, 0, 1)
    assert np.ptp(unskilful) < 0.03 < 1 - unskilful.max()


@pytest.mark.parametrize("values", [series(2 * NINO), field([[2 * NINO] * 2])], ids=["series", "field"])
def test_a_missing_outlook_is_told_as_such(values):
    target = shown(values, mean=np.nan, first="2012-01")
    assert section(target)["sentence"] == "There is no forecast. The outlook for RONI is missing."
    assert not target.dataset.held.any()
    assert not target.dataset.skilful.any()
    assert list(impact_plates(target)) == []


@pytest.mark.parametrize("moment", ["forecast", "spread", "skewness"])
def test_an_outlook_that_lacks_one_lead_of_one_region_costs_only_that_lead(moment):
    hindcast = outlook("2012-01")
    hindcast[moment].loc[{"region": REGIONS[1], "init": "2018-10-01", "lead": 2}] = np.nan
    target = Target("river", Impact(path="river.csv"), forecast(series(2 * NINO), hindcast, regions=REGIONS))
    assert target.dataset.status.values.tolist() == [0, Status.NO_OUTLOOK, *[0] * 7]
    words = section(target)
    assert words["sentence"].startswith("The chance of")
    assert "Left out, with no outlook of the index: NDJ." in words["notes"]
    assert impact_csv(target.dataset).splitlines()[2].endswith(",0,no_outlook")


def test_a_field_that_is_dry_in_the_coming_season_says_so():
    values = field([[NINO + 20] * 2])
    values[np.isin(MONTHS % 12, [10, 11, 0])] = 0
    target = shown(values, first="2012-01")
    assert section(target)["sentence"] == "For NDJ 2018, every cell is left out: nearly always dry."
    assert "Pink ones are left out: nearly always dry." in next(impact_plates(target)).caption
    never = section(shown(values.copy(data=0 * values.values), first="2018-01"))
    assert never["sentence"] == "There is no forecast. A season is left out if it is nearly always dry."


def test_a_short_base_period_is_not_taken_for_a_short_record():
    config = CONFIG.model_copy(update={"base_period": (2001, 2004)})
    words = section(shown(series(NINO), first="2018-01", config=config))
    assert words["sentence"] == "There is no forecast. A season needs 5 years in the base period, 2001–2004."
    assert words["notes"][0].startswith("Left out, with under 5 years in the base period: OND, NDJ")
    assert "25 years" not in str(words)


@pytest.mark.parametrize(
    ("regions", "share"),
    [
        (["nino34"], "El Niño's share"),
        (["iod"], "the share of iod"),
        (["nino34", "iod"], "the share of Niño 3.4 and iod"),
    ],
)
def test_the_share_is_el_ninos_only_if_every_index_is(regions, share):
    dataset = forecast(series(NINO), outlook("2018-01"), regions=REGIONS[: len(regions)])
    target = Target("river", Impact(path="river.csv"), dataset.assign_coords(region=regions))
    assert section(target)["caveat"].startswith(f"This is {share} alone,")


def test_untested_cells_are_not_said_to_lack_skill():
    values = field([[2 * NINO] * 2])
    values[MONTHS < 12 * 1990, 0, 1] = np.nan
    half = section(shown(values, first="2012-01"))
    assert half["sentence"].endswith("Of the area that is forecast, 50% is not yet tested.")
    assert half["chances"]["head"][:3] == ["Season", "Tested", "With skill"]
    assert half["chances"]["rows"][1][:3] == ["NDJ 2018", "50%", "50%"]
    untested = shown(values, first="2018-01")
    assert section(untested)["chances"]["rows"][1] == ["NDJ 2018", "0%", "–", "–", "–"]
    assert "too few past forecasts to be tested" in next(impact_plates(untested)).caption


def test_the_tree_of_results_holds_the_impacts_of_the_config(tmp_path):
    whole = forecast(field([[NINO] * 2]), outlook("2017-01"))
    past = whole.hindcast.sel(lead=[2, 5])
    for stem in (file_stem("río/mar"), "earlier"):
        write_netcdf(whole.drop_vars("hindcast"), tmp_path / layout.impact(stem), "Invented", some_leads=past)
    write_netcdf(xr.Dataset(attrs={"absent": "No answer."}), tmp_path / layout.impact("lost"), "Invented")
    (tmp_path / layout.SUMMARY).write_text("")
    config = load_config({"impacts": {"rainfall": None, "río/mar": {"path": "a.nc"}, "lost": {"path": "b.nc"}}})
    tree = _results(tmp_path, config, papers=False)
    assert set(tree["impacts"].children) == {file_stem("río/mar"), "lost"}
    assert tree["impacts/lost"].attrs["absent"] == "No answer."
    node = tree[f"impacts/{file_stem('río/mar')}"]
    xr.testing.assert_equal(node["probability"], whole.probability)
    xr.testing.assert_equal(node["hindcast"], past.rename(lead="kept_lead"))


def test_the_forecast_imports_nothing_of_the_leaf():
    steps = [f"pipeline.steps.{step}" for step in ("clean", "anomalies", "fit", "predict", "outlook")]
    assert [name for name in code_parts(*steps) if "impacts" in name] == ["pipeline.config.impacts"]


def test_the_leaf_in_a_run(tmp_path):
    sst = ocean(1971, 2003)["sst"]
    rain = rainfall(sst)
    sst.to_netcdf(tmp_path / "sst.nc")
    station = tmp_path / "the station.csv"
    station.write_text("month,rain\n2000-01,1\n2000-01,2\n")
    name = "Río <b>{x}"
    with Providers({"rainfall": rain}) as server:
        impacts = {"rainfall": {"source": "precl"}, name: {"path": station.name}}
        keys = {"hindcast": {"start": "1996-01"}, "impacts": impacts, "download": server.download | {"retries": 0}}
        configure(tmp_path, merged(LEAN, keys))

        # A bad local file stops the run before any model is fitted.
        done = call("ninocast", "run", "--directory", tmp_path, "--cores", 2)
        assert done.returncode == 2
        assert "the station.csv, line 3" in done.stdout
        assert not list(tmp_path.glob("work/models/*/*"))

        # A failed download costs only its own section.
        rain.precip[:, 0, 0].to_series().to_csv(station)
        server.fail("precl", 503)
        (tmp_path / "work/answers/precl.json").unlink()
        for path in tmp_path.glob("downloads/**/*.nc"):
            path.unlink()
        snakemake(tmp_path)
        assert "“What it means for rain” is left out." in (tmp_path / "results/summary.txt").read_text("utf-8")
        page = (tmp_path / "results/report.html").read_text("utf-8")
        assert "What it means for Río &lt;b&gt;{x}" in page
        assert re.search(r"The chance of a (wet|dry|normal) \w{3} 2004 is \d+%", page)
        assert len(list(tmp_path.glob("results/impacts/*.csv"))) == 1

        # Once the provider is back, only the leaf and its readers run.
        server.mend()
        issued = times(tmp_path, "issued/*")
        leaf = {"mark_time", "download", "read_target", "impacts", "draw_impacts", "summary", "report", "all"}
        assert rules_run(snakemake(tmp_path).stdout) == leaf
        assert times(tmp_path, "issued/*") == issued
    stored = result(tmp_path, "impacts/rainfall")
    assert stored.hindcast.dims == ("init", "lead", "tercile", "lat", "lon")
    np.testing.assert_array_equal(stored.hindcast[-1].sel(lead=[2, 5]), stored.probability.sel(lead=[2, 5]))
    assert stored.hindcast.sel(lead=3).isnull().all()
    assert (
        stored.skilful.sel(lead=2, lon=slice(0, 135)).mean()
        > 0.6
        > 0.2
        > stored.skilful.sel(lon=slice(180, 360)).mean()
    )
    assert "is left out" not in (tmp_path / "results/summary.txt").read_text("utf-8")


def test_a_failure_inside_the_leaf_costs_only_its_own_section(scratch):
    config = load_config({"impacts": {"rainfall": None, "good": {"path": "a.csv"}, "bad": {"path": "b.csv"}}})
    base = {name: ("time", np.full(len(MONTHS), year)) for name, year in (("base_start", 1986), ("base_end", 2015))}
    write_netcdf(outlook("2017-01"), layout.HINDCAST, "An invented outlook")
    indices = xr.Dataset({"index": INDEX, **base}, attrs={"sst_provider": "a test"})
    write_netcdf(indices, layout.INDICES, "An invented index")
    for name, quantity in (("good", "rain"), ("bad", "unforeseen")):
        target = xr.Dataset({"target": series(NINO, quantity=quantity)}, attrs={"provider": "a test", "notices": "[]"})
        write_netcdf(target, layout.target(name), "An invented target")
        run_steps(config, "impacts", impact=name)
    run_steps(config, "draw_impacts")
    group = read_group(layout.captions("impacts"))
    good, bad = group["sections"]
    assert (good["absent"], {figure["subject"] for figure in group["figures"]}) == ("", {"good"})
    assert "The step impacts failed: KeyError('unforeseen')" in bad["absent"]
    assert "“What it means for bad” is left out" in read_netcdf(layout.IMPACT_NOTICES).attrs["notices"]
