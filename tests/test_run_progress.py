import io
import json
import re
import sys
from contextlib import closing

from pipeline.cli.progress import RunProgress
from pipeline.config.fingerprint import folder_name
from pipeline.config.load import load_config
from snakemake_logger_plugin_ninocast import MARK

MODEL = {"learner": "ridge", "predictors": ["region"], "label": "My {best} 100% model"}
CONFIG = load_config({"models": {"My model": MODEL}}, "the test", [])


def event(**fields):
    return MARK + json.dumps(fields)


def started(rule, job, **wildcards):
    return [f"localrule {rule}:", event(rule_name=rule, jobid=job, wildcards=wildcards)]


def finished(job, done, total):
    return [event(job_id=job), event(done=done, total=total)]


LOG = [
    *started("clean", 5, field="slp"),
    "WARNING: No wind.",
    *finished(5, 1, 4),
    *started("plan", 4),
    *finished(4, 2, 4),
    *started("fit", 9, model=folder_name("My model")),
    *started("brand_new", 8, colour="red"),
    *finished(8, 2, 4),
    *finished(9, 9, 10),
    *started("report", 1),
    *started("all", 0),
]


def show_log():
    with closing(RunProgress(CONFIG)) as progress:
        for line in LOG:
            progress.read(f"{line}\n")


def test_a_log_gets_a_plain_line_for_each_job(capsys):
    show_log()
    assert capsys.readouterr().err.split("\n") == [
        "ninocast: reading sea-level pressure",
        "WARNING: No wind.",
        "ninocast: planning the fits",
        "ninocast: fitting My {best} 100% model",
        "ninocast: running the step brand new (red)",
        "ninocast: writing the report",
        "",
    ]


def test_the_summary_that_the_workflow_prints_is_not_shown_twice(capsys):
    with closing(RunProgress(CONFIG)) as progress:
        for line in (*finished(1, 9, 9), "WARNING: No wind."):
            progress.read(f"{line}\n")
    assert capsys.readouterr().err == ""


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_terminal_gets_a_bar(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    show_log()
    text = terminal.getvalue()
    frames = re.findall(r"(\d+)% \|.{20}\| \d\d:\d\d  ([^\r]*\S)", text)
    assert list(dict.fromkeys(frames)) == [
        ("0", "starting"),
        ("0", "reading sea-level pressure"),
        ("25", "planning the fits"),
        ("50", "fitting My {best} 100% model"),
        ("50", "fitting My {best} 100% model, and 1 more"),
        ("90", "writing the report"),
    ]
    assert "\rWARNING: No wind.\n" in text
    assert text.count("\n") == 1
