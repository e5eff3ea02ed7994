import importlib
import re

import pytest
import write_configuration
import yaml

from pipeline import __version__
from pipeline.config.load import WORKFLOW, load_config
from pipeline.forecast.build import build_learner

PAGES = [WORKFLOW / "README.md", *sorted((WORKFLOW / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text("utf-8"))


# The examples on outputs need a finished run, and are in test_workflow.py.
@pytest.mark.parametrize("page", [page for page in PAGES if page.name != "outputs.md"], ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
        if named := re.match(r"# (\w+\.py)\n", block):
            (tmp_path / named[1]).write_text(block)
            importlib.invalidate_caches()
    for block in blocks(page, "yaml"):
        for name, model in load_config(yaml.safe_load(block)).models.items():
            build_learner(name, model)
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_of_the_config_is_current():
    assert write_configuration.PAGE.read_text("utf-8") == write_configuration.page(), "run `make docs`"


def test_every_public_name_exists():
    rows = re.findall(r"(?m)^\| `(pipeline[\w.]+)` \| (.*) \|$", (WORKFLOW / "docs/api.md").read_text("utf-8"))
    assert rows
    for module, names in rows:
        assert set(re.findall(r"\w+", names)) <= set(dir(importlib.import_module(module)))


def test_the_rule_graph_names_every_rule():
    rules = "".join(file.read_text("utf-8") for file in (WORKFLOW / "rules").iterdir())
    (graph,) = blocks(WORKFLOW / "docs/architecture.md", "mermaid")
    assert set(re.findall(r"[a-z_]+", graph)) - {"flowchart"} == set(
        re.findall(r"(?m)^(?:rule|checkpoint) (\w+)", rules)
    ) - {"papers"}


def test_the_citation_names_this_version():
    assert yaml.safe_load((WORKFLOW / "CITATION.cff").read_text("utf-8"))["version"] == __version__
