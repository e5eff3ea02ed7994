"""Where a run keeps its files, from its working directory. The rules read this, and tell each job its paths."""

from pathlib import Path

from pipeline.config.fingerprint import folder_name

WORK = Path("work")
RESULTS = Path("results")
LOGS = Path("logs")

PROVENANCE = WORK / "provenance.json"
ARCHIVE_LISTING = WORK / "sources" / "simulations.txt"
PLAN = WORK / "plan.json"
MODEL_FORECASTS = WORK / "forecasts.nc"
CACHE_OPENED = WORK / "cache_opened"
TIME_MARKS = WORK / "times"
IMPACT_NOTICES = WORK / "impact_notices.nc"
WHOLE_SST = WORK / "whole_sst.nc"
COMPARISON = WORK / "comparison.nc"
NMME = WORK / "nmme.nc"
SORTED_FIGURES = WORK / "figures"
FAILURES = LOGS / "failures"
LOCK = LOGS / "run.lock"
ISSUED = Path("issued")
OFFICIAL_ISSUES = ISSUED / "cpc"
NMME_ISSUES = ISSUED / "nmme"

INDICES = RESULTS / "indices.nc"
ANOMALIES = RESULTS / "anomalies.nc"
FEATURES = RESULTS / "features.nc"
HINDCAST = RESULTS / "hindcast.nc"
FORECAST = RESULTS / "forecast.nc"
FORECAST_CSV = RESULTS / "forecast.csv"
HINDCAST_CSV = RESULTS / "hindcast.csv"
SUMMARY = RESULTS / "summary.txt"
TRACK_RECORD = RESULTS / "issued.nc"
OFFICIAL = RESULTS / "official.nc"
OUTSIDE = RESULTS / "outside.nc"
SKILL = RESULTS / "skill.nc"
SCENARIOS = RESULTS / "scenarios.nc"
STATE = RESULTS / "state.nc"
MAPS = RESULTS / "maps.nc"
ATTRIBUTION = RESULTS / "attribution.nc"
MAPS_BY_DATE = RESULTS / "maps_by_date.nc"
PRUNING = RESULTS / "pruning.nc"
NONLINEARITY = RESULTS / "nonlinearity.nc"
FORMULAS = RESULTS / "formulas.nc"
PAPERS_CSV = RESULTS / "papers.csv"
PAPERS_PAGE = RESULTS / "papers.html"
FIGURES = RESULTS / "figures"
REPORT = RESULTS / "report.html"


def listing(field: str) -> Path:
    """Return the file that lists a field's downloads."""
    return WORK / "sources" / f"{field}.json"


def answer(name: str) -> Path:
    """Return the file that keeps a provider's last answer."""
    return WORK / "answers" / f"{name}.json"


def time_mark(name: str, time: str) -> Path:
    """Return the empty file that stands for the `time` of a provider's listing."""
    return TIME_MARKS / name / time.replace(":", "")


def array_file(field: str, place: int) -> Path:
    """Return where ``ninocast.run`` writes one of the arrays that it is given for a field."""
    return WORK / "arrays" / f"{field}-{place}.nc"


def clean(field: str) -> Path:
    """Return a clean field's file."""
    return WORK / "fields" / f"{field}.nc"


def outside_table(stem: str) -> Path:
    """Return the file of the forecasts in the table of an entry of ``outside``."""
    return WORK / "outside" / f"{stem}.nc"


def target(stem: str) -> Path:
    """Return the file of the monthly values of an entry of ``impacts``."""
    return WORK / "targets" / f"{stem}.nc"


def impact(stem: str) -> Path:
    """Return the result of an entry of ``impacts``. A series has a CSV file beside it."""
    return RESULTS / "impacts" / f"{stem}.nc"


def staged(stage: str, name: str) -> Path:
    """Return a file that lies between the clean fields and the fits, such as ``work/eeofs/sst_eeof.nc``."""
    return WORK / stage / f"{folder_name(name)}.nc"


def of_model(folder: str, name: str) -> Path:
    """Return a model's ``forecasts``, or its ``newest`` fit."""
    return WORK / "models" / folder / f"{name}.nc"


def analysis(folder: str) -> Path:
    """Return the analyses of a model's newest fit."""
    return WORK / "analyses" / f"{folder}.nc"


def pretraining(kind: str, name: str) -> Path:
    """Return a file that one job of pretraining leaves for another."""
    return WORK / "pretraining" / kind / f"{name}.nc"


def captions(group: str) -> Path:
    """Return the list of a group of figures. The figures lie beside it."""
    return FIGURES / f"{group}.json"


def paper(name: str) -> Path:
    """Return the file that holds the numbers of a paper's reproduction."""
    return RESULTS / "papers" / f"{name}.nc"
