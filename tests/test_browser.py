"""The page in a browser, with all that can be on it: NOAA CPC's outlook, a track record, and warnings."""

import html
import json
import os
import re
import shutil
import subprocess
from contextlib import chdir

import numpy as np
import pytest
import report_results as results
import test_outside
from report_results import REGION
from test_official import compared, issues

from pipeline.briefing.cpc_issues import keep_issues
from pipeline.config import layout
from pipeline.config.fingerprint import folder_name
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.notices import STALE_SST, Notice
from pipeline.sources.freshness import stale_warning

MONTHS = np.arange(1995 * 12, 2026 * 12 + 8)
NOTICES = [
    Notice(STALE_SST, "warning", stale_warning("NOAA PSL (ERSST v6)", MONTHS[-1], MONTHS[-1] + 4)),
    Notice("absent_model", "warning", "A model is left out, for a reason that takes some lines to tell. " * 3),
]
# The page is opened in frames, since a headless window cannot be as narrow as a phone.
HARNESS = """<iframe src="report.html" width="1280" height="800"></iframe>
<iframe src="report.html" width="360" height="740"></iframe>
<iframe src="report.html#nino34/official" width="1280" height="800"></iframe><pre></pre><script>
const all = (frame, selector) => [...frame.document.querySelectorAll(selector)];
const shown = (frame, selector) => all(frame, selector).filter(each => each.checkVisibility());
const pause = () => new Promise(done => setTimeout(done, 200));
const place = frame => ({
  hash: frame.location.hash,
  region: all(frame, "input:checked")[0].value,
  open: all(frame, ".fold[open]").map(each => each.id),
  inView: all(frame, ".fold[open] > summary").map(each => each.getBoundingClientRect().top < frame.innerHeight),
});

function layout(frame) {
  const page = frame.document;
  const height = page.documentElement.scrollHeight;
  const opening = shown(frame, ".standfirst")[0].getBoundingClientRect().bottom;
  all(frame, "details").forEach(each => each.open = true);
  const look = () => ({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    regions: shown(frame, ".named").map(each => each.textContent),
    narrowest: Math.min(...shown(frame, "img").map(each => each.width)),
  });
  const before = look(), decoded = all(frame, "#outlook .region-1 img").map(each => each.naturalWidth);
  all(frame, "input")[0].focus();
  const focused = page.activeElement.type;
  const label = all(frame, ".switch label")[2];
  label.click();
  return {height, opening, before, after: look(), decoded, focused, title: page.title, label: label.textContent};
}

async function addresses(frame) {
  const linked = place(frame);
  all(frame, ".switch label")[2].click();
  all(frame, "#record summary")[0].click();
  await pause();
  const chosen = place(frame);
  await new Promise(done => { frame.frameElement.onload = done; frame.location.reload(); });
  await pause();
  return {linked, chosen, reloaded: place(frame), text: frame.document.body.textContent};
}

onload = async () => {
  const seen = [layout(frames[0]), layout(frames[1]), await addresses(frames[2])];
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
</script>"""


def chromium(folder, *options):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        pytest.skip("Chromium is not on the PATH")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --allow-file-access-from-files"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    command = [browser, *flags.split(), f"--user-data-dir={folder / 'profile'}", *options]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    regions = dict.fromkeys(["nino12", "nino3", "nino4"]) | {REGION: {"south": -5, "north": 5, "west": -20, "east": 10}}
    config = results.configured(regions, official={"source": "cpc"}, outside=test_outside.NMME)
    with chdir(folder := tmp_path_factory.mktemp("page")):
        keep_issues(folder, issues("2026-04") | issues("2026-09", names=["probabilities"]))
        write_netcdf(compared(folder), layout.COMPARISON, "Invented")
        nmme = {"nmme": test_outside.given(MONTHS[-72:], a=1.2, b=np.linspace(1, 2.5, 18))}
        outside = test_outside.compared(nmme, test_outside.NMME)["outside"]
        write_netcdf(outside.reindex(region=list(config.regions), fill_value={"count": 0}), layout.OUTSIDE, "Invented")
        results.write_forecasts(config, ["persistence", "gp"], MONTHS, 72, notices=NOTICES)
        issued = read_netcdf(layout.TRACK_RECORD)
        write_netcdf(issued.assign(real_time=issued.real_time + 1), layout.TRACK_RECORD, "Invented")
        analysed = results.analyses(["gp"], ["nino34_relative"], ["slow"])
        results.finish(config, results.anomalies(MONTHS[-36:]), analysed=analysed)
    return folder / layout.REPORT


@pytest.fixture(scope="module")
def seen(page):
    (harness := page.with_name("harness.html")).write_text(HARNESS)
    dump = chromium(page.parent, "--virtual-time-budget=20000", "--dump-dom", harness.as_uri())
    return json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", dump, re.S)[1]))


@pytest.mark.parametrize(("frame", "screen"), [(0, 800), (1, 740)], ids=["desktop", "phone"])
def test_the_page_fits_and_opens_with_the_forecast(seen, frame, screen):
    view = seen[frame]
    assert view["opening"] < screen
    assert view["before"]["overflow"] == view["after"]["overflow"] == 0
    assert set(view["before"]["regions"]) == {"RONI"}
    assert set(view["after"]["regions"]) == {REGION}
    assert view["height"] < 4000
    assert view["before"]["narrowest"] >= 320
    assert set(view["decoded"]) == {1080}
    assert view["focused"] == "radio"
    assert view["label"] == REGION
    assert view["title"].startswith("El Niño outlook")


def test_a_link_and_a_reload_keep_the_region_and_the_section(seen):
    linked, chosen, reloaded, text = seen[2].values()
    assert all(part in text for part in ("SST is out of date", "NOAA CPC gives", "2 forecasts have been issued"))
    assert linked == {"hash": "#nino34/official", "region": "nino34", "open": ["official"], "inView": [True]}
    own = folder_name(REGION)
    assert chosen["hash"] == f"#{own}/record"
    assert reloaded == {"hash": f"#{own}/record", "region": own, "open": ["record"], "inView": [True]}


def test_in_print_the_first_sheet_is_a_bulletin_and_no_formula_is_missing(page):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on the PATH")
    pdf = page.with_suffix(".pdf")
    chromium(page.parent, "--no-pdf-header-footer", f"--print-to-pdf={pdf}", page.as_uri())
    sheets = subprocess.check_output(["pdftotext", pdf, "-"], text=True).split("\f")
    first, *others = (" ".join(sheet.split()) for sheet in sheets)
    for part in ("out of date", "Next northern winter", "Peak and end.", "Others.", "The bold numbers", "Made by"):
        assert part in first
    assert "NOAA CPC, from an older start, gives" in first
    assert "models in NMME" in first
    assert "The outlook in numbers" not in first
    assert " ".join(others).count("0.0312 + 0.7123*pc_nino3") == 4
