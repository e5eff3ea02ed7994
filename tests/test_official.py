"""NOAA CPC's outlook: its pages, the record of its issues, and the comparison with ours."""

import json
import re

import numpy as np
import pytest
import report_results
import xarray as xr
from cpc_pages import HEADINGS, numbers, page, publish
from downloads import set_month, set_time
from providers import no_network
from runs import read_rules_again, run_steps
from scipy.stats import norm

from pipeline.briefing.cpc_issues import keep_issues
from pipeline.briefing.official import compare
from pipeline.cli.main import main
from pipeline.config import layout
from pipeline.config.download import Download
from pipeline.config.load import load_config
from pipeline.forecast.observed import observed_indices
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.months import month_text, to_dates, to_months
from pipeline.notices import stored_notices
from pipeline.preprocess.folds import LEADS
from pipeline.regions import RONI
from pipeline.report.official import official_brief, official_paragraph, official_plate, official_record, official_table
from pipeline.sources.cpc import fetch_issues, read_page
from pipeline.sources.faults import BadFileError
from pipeline.wiring.asking import as_of

ON = {"official": {"source": "cpc"}}


@pytest.fixture(autouse=True)
def in_october_2026(monkeypatch):
    set_month(monkeypatch, "2026-10")


def issues(issued, median=1.0, names=HEADINGS):
    return {name: read_page(name, page(name, issued, median).encode()) for name in names}


@pytest.mark.parametrize("name", HEADINGS)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_page_is_read_across_the_new_year(name, encoding):
    text = page(name, "2027-01", median := np.linspace(-2, 2, 9))
    issue = read_page(name, text.encode(encoding, "xmlcharrefreplace"))
    assert month_text(issue["init"]) == "2026-12"
    np.testing.assert_allclose(issue["values"], numbers(name, median) / (1 if name == "outlook" else 100))


@pytest.mark.parametrize(
    ("name", "old", "new", "fault"),
    [
        ("probabilities", "March", "April", "seasons do not follow"),
        ("probabilities", "March", "Spring", "month of issue"),
        ("probabilities", "<!--", "", "one month of issue"),
        ("probabilities", "<td>84", "<td>48", "add up"),
        ("probabilities", "<td>84", "<td>nan", "no plain number"),
        ("probabilities", "<td>0<", "<td>0<sup>2</sup><", "no plain number"),
        ("probabilities", "<td>0<", "<td>0<a href='#note'>2</a><", "no plain number"),
        ("probabilities", "<td>0<", "<td>0²<", "no plain number"),
        ("probabilities", "<td>84<", "<td>8_4<", "no plain number"),
        ("probabilities", "<td>84<", "<td>8.4e1<", "no plain number"),
        ("probabilities", "<td>84<", "<td><", "no plain number"),
        ("probabilities", "<td>84</td>", "", "lacks a number"),
        ("probabilities", "La Ni&ntilde;a<th>Neutral<th>El", "El Niño<th>Neutral<th>La", "other columns"),
        ("strengths", "≥ 2.0", "≥ 2.5", "other columns"),
        ("strengths", "<tr><th><abbr>OND", "</table>", "seasons do not follow"),
        ("outlook", "<td>1</td>", "<td>-1</td>", "out of order"),
        ("outlook", "outlook-table", "table", "usual table"),
    ],
)
def test_a_changed_page_is_refused(name, old, new, fault):
    with pytest.raises(BadFileError, match=fault):
        read_page(name, page(name, "2027-03").replace(old, new).encode())


@pytest.mark.parametrize("cell", ["<b>84</b>", " 84 %", "~84", "&nbsp;84.0", "84<span>%</span>"])
def test_a_number_may_be_dressed(cell):
    text = page("probabilities", "2027-03").replace("<td>84<", f"<td>{cell}<")
    assert read_page("probabilities", text.encode())["values"][0][-1] == 0.84


@pytest.mark.parametrize("name", HEADINGS)
def test_a_page_that_is_cut_anywhere_in_its_table_is_refused(name):
    text = page(name, "2027-03")
    end = text.index("</table>") + len("</table>")
    assert read_page(name, text[:end].encode()) == read_page(name, text.encode())
    for length in range(end - 150, end):
        with pytest.raises(BadFileError):
            read_page(name, text[:length].encode())


@pytest.mark.parametrize("name", HEADINGS)
def test_a_table_of_zeros_is_refused(name):
    with pytest.raises(BadFileError, match=r"add up|zeros"):
        read_page(name, re.sub(r"<td>[-\d.]+<", "<td>0<", page(name, "2027-03")).encode())


@pytest.mark.parametrize(
    ("issued", "right"),
    [("2026-10", True), ("2025-11", True), ("2025-10", False), ("2026-11", False), ("1026-03", False)],
)
def test_a_month_of_issue_must_be_possible_today(site, issued, right):
    publish(site.server, **dict.fromkeys(HEADINGS, issued))
    listing = fetch_issues(Download(**site.settings()))
    assert bool(listing["issues"]) == right
    assert (f"{issued}, cannot be right in 2026-10" in listing.get("absent", "")) != right


def test_a_page_that_trickles_in_is_given_up(site):
    publish(site.server, **dict.fromkeys(HEADINGS, "2026-10"))
    site.server.fail("strengths", "trickle")
    listing = fetch_issues(Download(**site.settings(timeout=0.5, connect_timeout=0.1, retries=0)))
    assert list(listing["issues"]) == ["probabilities", "outlook"]
    assert "too slowly" in listing["absent"]


def test_a_page_that_goes_back_to_an_earlier_month_replaces_nothing(tmp_path, caplog):
    for month in ("2026-01", "2026-09"):
        record = keep_issues(tmp_path, issues(month, names=["outlook"]))
    xr.testing.assert_identical(keep_issues(tmp_path, issues("2026-01", 2, ["outlook"])), record)
    assert "is headed 2026-01, though it has had a later issue" in caplog.text
    assert len(list(tmp_path.iterdir())) == 2


def test_a_kept_issue_of_an_impossible_month_is_passed_over(tmp_path, caplog):
    keep_issues(tmp_path, issues("1026-03"))
    keep_issues(tmp_path, issues("2026-09"))
    assert "NOAA CPC gives" in official_paragraph(compared(tmp_path))
    assert "1026-02_outlook_001.nc" in caplog.text


def test_the_record_names_cpc_as_its_source(tmp_path):
    write_netcdf(keep_issues(tmp_path, issues("2026-09")), tmp_path / "official.nc", "Invented")
    attrs = read_netcdf(tmp_path / "official.nc").attrs
    assert attrs["source"].startswith("NOAA CPC")
    assert attrs["references"].startswith(Download().cpc_url)


@pytest.mark.parametrize("data", [b"", bytes(range(256)), b"<?xml version='1.0' encoding='utf-8'?><Error/>"])
def test_what_is_no_page_is_refused(data):
    with pytest.raises(BadFileError, match="usual table"):
        read_page("outlook", data)


@pytest.mark.parametrize(
    ("name", "file", "init", "last"),
    [
        ("probabilities", "roni_probabilities.html", "2026-07", 1),
        ("strengths", "cpc_strengths_2026-09.html", "2026-08", 0.77),
        ("outlook", "cpc_outlook_2026-10.html", "2026-09", 2.76),
    ],
)
def test_published_pages(shared, name, file, init, last):
    issue = read_page(name, (shared / "as-published/cpc" / file).read_bytes())
    assert (month_text(issue["init"]), issue["values"][0][-1]) == (init, last)


@pytest.mark.parametrize(
    ("values", "on"),
    [
        ({}, True),
        ({"official": None}, False),
        ({"until": "2020-01"}, False),
        ({"download": {"psl_url": "http://127.0.0.1/psl"}}, False),
        ({"data": {"sst": {"source": "sample"}}}, False),
        ({"data": {"sst": {"path": "sst.nc"}}}, False),
        ({"data": {"sst": {"path": "sst.nc"}}, **ON}, True),
    ],
)
def test_only_a_live_run_calls_out_unasked(values, on):
    assert bool(load_config(values).official) == on
    if "official" not in values:
        assert load_config(values).asks_nmme == on


def test_every_issue_is_kept_and_a_failure_costs_only_a_notice(site, scratch, monkeypatch):
    config = load_config(
        {"data": {"sst": {"source": "sample"}} | dict.fromkeys(["slp", "wind", "heat"])}
        | ON
        | {"download": site.settings()}
    )

    minutes = iter(range(10, 60))

    def due():
        set_time(monkeypatch, f"2026-10-15T12:{next(minutes)}")
        before = json.loads(layout.answer("official").read_text())["as_of"]
        run_steps(config, "refresh")
        return as_of(config, "official")[:16] != before[:16]

    def fetched():
        set_time(monkeypatch, f"2026-10-15T12:{next(minutes)}")
        read_rules_again()
        run_steps(config, "official")
        official = read_netcdf(layout.OFFICIAL)
        starts = [list(map(month_text, to_months(table.dropna("init").init))) for table in official.values()]
        return starts, " ".join(notice.text for notice in stored_notices(official.attrs))

    starts, notice = fetched()
    assert (starts, "probabilities/, strengths/: HTTP 404" in notice, due()) == ([[], [], []], True, True)
    publish(site.server, probabilities="2026-08", strengths="2026-09", outlook="2026-09")
    assert (fetched(), due()) == (([["2026-07"], ["2026-08"], ["2026-08"]], ""), False)
    publish(site.server, probabilities="2026-09")
    assert due()
    assert fetched()[0][0] == ["2026-07", "2026-08"]
    site.server.fail("strengths", "page")
    starts, notice = fetched()
    assert starts == [["2026-07", "2026-08"], ["2026-08"], ["2026-08"]]
    assert "CPC's page strengths/: it lacks the usual table" in notice
    assert len(list(layout.OFFICIAL_ISSUES.iterdir())) == 4


def test_a_correction_is_shown_and_its_original_kept_and_a_damaged_file_is_passed_over(tmp_path, caplog):
    for median in (1, 2, 2):
        keep_issues(tmp_path, issues("2026-09", median, ["outlook"]))
    assert (keep_issues(tmp_path, {})["quantiles"].sel(quantile=0.5) == 2).all()
    _, second = sorted(tmp_path.iterdir())
    second.write_bytes(b"")
    assert (keep_issues(tmp_path, {})["quantiles"].sel(quantile=0.5) == 1).all()
    assert second.name in caplog.text
    assert "delete" not in caplog.text.lower()


def test_check_covers_it(site, scratch, capsys):
    def check(**download):
        data = {"sst": {"source": "sample"}, "slp": None, "wind": None, "heat": None}
        (scratch / "config.yaml").write_text(json.dumps({"data": data, "download": site.settings(**download), **ON}))
        return main(["check"]), " ".join(capsys.readouterr().out.split())

    publish(site.server, **dict.fromkeys(HEADINGS, "2026-09"))
    code, text = check()
    assert (code, text.endswith("2026-09 works")) == (0, True)
    code, text = check(**no_network())
    assert (code, "cannot be reached" in text, "only the comparison" in text) == (1, True, True)


def compared(archive, mean=1.0, **values):
    """Compare in August 2026. The box is 3 °C warmer from 2021, so CPC's RONI is then 3 °C, and ours is 2.5 °C."""
    config = load_config({"hindcast": {"fold_years": 1}, **values})
    months = np.arange(1980 * 12, 2026 * 12 + 8)
    sst = np.tile(
        np.select([months >= 2021 * 12, months < 1991 * 12], [3.0, months // 12 % 2]), (len(config.regions), 1)
    )
    coords = {"region": list(config.regions), "time": to_dates(months)}
    regions = xr.Dataset({"sst": (list(coords), sst), "tropics": ("time", 0.0 * months)}, coords)
    ones = xr.DataArray(np.ones((1, 2, 18)), {"region": [RONI], "init": to_dates(months[[-6, -1]]), "lead": LEADS})
    forecast = xr.Dataset(
        {"forecast": mean * ones.expand_dims(model=["outlook"]), "spread": ones / 2, "skewness": 0 * ones}
    )
    issued = xr.Dataset({"forecast": 2 * ones, "spread": ones, "skewness": 0 * ones, "real_time": ("init", [1, 1])})
    results = {"forecast": forecast.isel(init=[-1]), "issued": issued, "observed": observed_indices(config, regions)}
    return compare(config, keep_issues(archive, {}), regions, results)


def test_both_are_put_on_one_base_period(tmp_path):
    keep_issues(tmp_path, issues("2026-09", 1.5))
    both = compared(tmp_path, mean=1.0, outlook={"threshold": 1})
    for name in ("quantiles", "probability", "strength_probability"):
        np.testing.assert_allclose(*both[name].sel(lead=slice(9)), atol=0.006)
    np.testing.assert_allclose(both["plume"].sel(quantile=0.5), [1] * 9 + [np.nan] * 9)
    text = official_paragraph(both)
    assert "RONI +1.5 °C in August–October 2026 (ours +1.5 on that base) and El Niño 98% in January–March" in text
    assert "January–March 2027 (ours 98%). The two broadly" in text
    assert text.endswith("CPC issued its outlook in September 2026.")
    assert official_table(both).rows[0][2:] == ["34%", "34%"]
    assert "ASO 2026 to AMJ 2027" in official_plate(both).alt


def test_an_older_issue_is_matched_by_season_and_the_disagreement_is_named(tmp_path):
    keep_issues(tmp_path, issues("2026-07", [9 / 5, 1, 1.5, 1.5, 0, 1.5, 1.5, 1.5, 1.5], ["outlook"]))
    keep_issues(tmp_path, issues("2026-08", [-1, 1.5, 1.5, 1.5, 1.5, 1.5, 0.5, 1.5, 1.5], ["probabilities"]))
    text = official_paragraph(compared(tmp_path))
    assert "October–December 2026, when ours is 1.5 °C warmer, and in January–March 2027, when CPC gives " in text
    assert official_brief(compared(tmp_path)).endswith(
        "from an older start, gives RONI 0.0 °C in October–December 2026 (ours +1.5 on its base)."
    )
    assert "its chances in August 2026, from a start 1 month older than ours; its median in July 2026" in text


def test_both_are_scored_as_seasons_end(tmp_path):
    for month, median in (("2026-04", 2), ("2026-05", 4), ("2026-10", 0)):
        keep_issues(tmp_path, issues(month, median))
    rows = official_record(both := compared(tmp_path)).rows
    assert (rows[0], rows[-1]) == (["1", "1.00 (2)", "1.00 (1)", "0.50 (1)"], ["4", "1.00 (1)", "1.00 (1)", "0.50 (1)"])
    assert "1 month newer than ours" in official_paragraph(both)
    assert "May 2026" in official_paragraph(compared(tmp_path, until="2026-08"))


def test_the_chances_of_both_are_scored(tmp_path):
    """El Niño came. CPC's odds are normal about 0 with a spread of 0.5, and ours about 2.5 with one of 1."""
    keep_issues(tmp_path, issues("2026-04", 0, ["probabilities"]))
    cpc, ours = compared(tmp_path)["rps"].sel(lead=1).values[:, 0]
    assert cpc == pytest.approx(0.16**2 + 0.84**2)
    assert ours == pytest.approx(norm.cdf(-3) ** 2 + norm.cdf(-2) ** 2, rel=0.01)
    assert official_record(compared(tmp_path), "rps").rows[0] == ["1", "0.73 (1)", "0.73 (1)", "0.00 (1)"]


def test_there_may_be_nothing_to_compare(tmp_path, caplog):
    assert official_paragraph(both := compared(tmp_path, until="2026-08")).startswith("No outlook")
    assert official_record(both).rows == official_table(both).rows == []
    assert not compared(tmp_path, regions={RONI: {"west": 150}})
    assert f"needs the default regions.{RONI}" in caplog.text


def test_the_page_and_the_summary_tell_it(scratch):
    keep_issues(scratch, issues("2026-04") | issues("2026-09", names=["probabilities"]))
    write_netcdf(compared(scratch), layout.COMPARISON, "Invented")
    config = report_results.configured(dict.fromkeys(["nino12", "nino3", "nino4"]), **ON)
    report_results.write_forecasts(config, ["persistence"], np.arange(2020 * 12, 2026 * 12 + 8), 30)
    text = report_results.finish(config, report_results.anomalies(np.arange(2023 * 12 + 8, 2026 * 12 + 8)))
    assert text.count("The diamonds and bars are NOAA CPC") == 1
    assert all(
        part in text for part in ("NOAA CPC gives", "official_chances.png", "likeliest strength", "shared starts")
    )
    run_steps(config, "summary")
    assert "NOAA CPC gives" in layout.SUMMARY.read_text("utf-8")
