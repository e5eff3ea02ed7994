"""The progress of ``ninocast run``: a bar on a terminal or in a notebook, and plain lines elsewhere."""

import json
import sys
import threading

from tqdm import tqdm

from pipeline.config.fingerprint import folder_name
from pipeline.config.impacts import TARGET_SOURCES, file_stem
from pipeline.config.settings import FIELD_LABELS, Config
from pipeline.report.words import PAPERS
from snakemake_logger_plugin_ninocast import MARK

# What each rule does. The braces take the name of the job's field, model or paper.
_STAGES = {
    "refresh": "checking the providers",
    "download": "downloading {}",
    "official": "fetching NOAA's outlook",
    "nmme": "fetching NMME's forecasts",
    "read_outside": "reading the forecasts of {}",
    "clean": "reading {}",
    "whole_sst": "reading what followed",
    "anomalies": "computing anomalies",
    "smooth": "smoothing the fields",
    "eeofs": "finding the main patterns",
    "slow_features": "finding slow features",
    "predictors": "building the predictors",
    "plan": "planning the fits",
    "fit": "fitting {}",
    "predict": "gathering the forecasts",
    "outlook": "combining the models",
    "compare": "comparing with others' forecasts",
    "maps": "forecasting the maps",
    "skill": "scoring past forecasts",
    "scenarios": "drawing possible paths",
    "read_target": "reading {}",
    "impacts": "working out what it means for {}",
    "draw_impacts": "drawing the impacts",
    "state": "describing the ocean",
    "features": "describing the patterns",
    "analyse": "analysing the models",
    "attribution": "explaining the forecast",
    "join_analyses": "gathering the analyses",
    "draw_outlook": "drawing the outlook",
    "draw_maps": "drawing the maps",
    "draw_skill": "drawing the scores",
    "draw_models": "drawing the analyses",
    "summary": "writing the summary",
    "report": "writing the report",
    "paper": "repeating the experiments of {}",
    "papers_table": "tabulating the papers",
    "draw_papers": "drawing the papers' figures",
    "report_papers": "writing the papers' page",
}
# These rules do no work of their own.
_SILENT = ("all", "papers", "open_cache", "mark_time")
_PAPERS = {name: authors for name, (authors, _) in PAPERS.items()}

# The lines of the steps themselves that a user should see.
_NEWS = ("WARNING: ", *(f"{field} from " for field in FIELD_LABELS))
_TICK_SECONDS = 0.5


class RunProgress:
    """Shows on standard error what a run is doing. Give `read` each line that Snakemake prints, then `close`."""

    def __init__(self, config: Config) -> None:
        models = {folder_name(name): label for name, label in config.model_labels.items()}
        self._names = {
            "model": models,
            "field": FIELD_LABELS | dict.fromkeys(TARGET_SOURCES, "rainfall"),
            "paper": _PAPERS,
        }
        self._names["impact"] = {file_stem(name): impact.label or name for name, impact in config.impacts.items()}
        self._names["table"] = {folder_name(name): entry.name(name) for name, entry in config.outside.items()}
        self._running: dict[int, str] = {}
        self._closed = threading.Event()
        self._bar = tqdm(
            desc="starting",
            total=1,
            bar_format="{percentage:3.0f}% |{bar:20}| {elapsed}  {desc}",
            dynamic_ncols=True,
            leave=False,
            disable=False if "ipykernel" in sys.modules else None,
        )
        self._clock = threading.Thread(target=self._tick, daemon=True)
        self._clock.start()

    def _tick(self) -> None:
        """Keep the time moving while a long job prints nothing."""
        while not self._closed.wait(_TICK_SECONDS):
            self._bar.refresh()

    def read(self, line: str) -> str:
        """Take in the next line, and return the part of it that is text for the log, and not an event."""
        text, _, data = line.partition(MARK)
        # What follows the last job is the summary, which the command prints itself.
        if text.startswith(_NEWS) and self._bar.n < 1:
            tqdm.write(text.rstrip("\n"), file=sys.stderr)
        match json.loads(data or "{}"):
            case {"rule_name": rule, "jobid": job, "wildcards": wildcards}:
                names = [self._names.get(key, {}).get(value, value) for key, value in wildcards.items()]
                self._begin_job(job, rule, ", ".join(names))
            case {"job_id": job}:
                self._running.pop(job, None)
                self._show_running()
            case {"done": done, "total": total}:
                self._bar.n = done / total
        return text

    def _begin_job(self, job: int, rule: str, subject: str) -> None:
        if rule in _SILENT:
            return
        stage = _STAGES.get(rule, f"running the step {rule.replace('_', ' ')}")
        if "{}" in stage:
            stage = stage.format(subject or "the data")
        elif subject:
            stage += f" ({subject})"
        self._running[job] = stage
        self._show_running()
        if self._bar.disable:
            print(f"ninocast: {stage}", file=sys.stderr)

    def _show_running(self) -> None:
        """Name the job that has run longest, which is the likeliest to be holding the run up."""
        if self._running and not self._bar.disable:
            oldest, *others = self._running.values()
            self._bar.set_description_str(f"{oldest}, and {len(others)} more" if others else oldest)

    def close(self) -> None:
        """Clear the bar."""
        self._closed.set()
        self._clock.join()
        self._bar.close()
