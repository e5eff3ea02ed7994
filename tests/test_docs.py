"""The manual's examples and names. `make docs` checks its links."""

import importlib
import json
import re
import shlex

import pytest
import write_configuration
import write_reference
import yaml

import ninocast
from pipeline.cli.main import _parser
from pipeline.config.load import WORKFLOW, load_config
from pipeline.forecast.build import build_learner

PAGES = [WORKFLOW / "README.md", *sorted((WORKFLOW / "docs").rglob("*.md"))]
# Their Python needs a run, so test_python.py and test_workflow.py run it.
AFTER_A_RUN = ("tutorial.md", "outputs.md", "compare.md")


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, scratch, monkeypatch):
    monkeypatch.syspath_prepend(scratch)
    names = {}
    for block in [] if page.name in AFTER_A_RUN else blocks(page, "python"):
        exec(block, names)
        if named := re.match(r"# (\w+\.py)\n", block):
            (scratch / named[1]).write_text(block)
            importlib.invalidate_caches()
    for block in blocks(page, "yaml"):
        for name, model in load_config(yaml.safe_load(block)).models.items():
            build_learner(name, model)
    for line in re.findall(r"(?m)^ninocast ([^>\n]*)", "".join(blocks(page, "sh"))):
        words = shlex.split(line, comments=True)
        _parser(words[0]).parse_args(words)


def test_the_generated_reference_is_current():
    pages = write_reference.pages() | {write_configuration.PAGE: write_configuration.page()}
    assert [path.name for path, text in pages.items() if path.read_text("utf-8") != text] == [], "run `make docs`"


def test_every_released_or_offered_name_is_listed():
    listed = {f"{module}.{name}" for module, names in write_reference.PUBLIC.items() for name in names}
    for surface in WORKFLOW.glob("tests/format*/surface.json"):
        assert set(json.loads(surface.read_text())["api"]) <= listed
    assert set(ninocast.__all__) - {path.rpartition(".")[2] for path in listed} == {"__version__"}


def test_the_method_draws_only_real_rules():
    rules = "".join(file.read_text("utf-8") for file in WORKFLOW.glob("rules/*.smk"))
    graph = blocks(WORKFLOW / "docs/method.md", "text")[0]
    assert {"fit"} < set(re.findall(r"[a-z_]+", graph)) <= set(re.findall(r"(?m)^rule (\w+)", rules))


def test_the_citation_names_this_version():
    assert yaml.safe_load((WORKFLOW / "CITATION.cff").read_text("utf-8"))["version"] == ninocast.__version__
