from pipeline.files import checksum
from pipeline.report.files import CAPTIONS, INGREDIENTS, PAPERS_ADDED, TEMPLATES

PAGE_VERSION = version("report", [checksum(path) for path in sorted(TEMPLATES.iterdir())])
WANTS_PAGE = not {"all", "report", str(layout.REPORT)}.isdisjoint(workflow.dag_settings.targets or ["all"])


rule draw_outlook:
    """Draw the newest forecast, the ocean, and the patterns that the models read."""
    input:
        layout.FORECAST,
        layout.INDICES,
        layout.ANOMALIES,
        layout.FEATURES,
    output:
        [CAPTIONS[group] for group in ("outlook", "ocean", "features")],
    log:
        layout.LOGS / "draw_outlook.log",
    params:
        version=version("draw_outlook", list(SETTINGS.models)),
    shell:
        command("draw_outlook")


rule draw_skill:
    """Draw the hindcast and its scores."""
    input:
        layout.SKILL,
        layout.HINDCAST,
    output:
        CAPTIONS["skill"],
    log:
        layout.LOGS / "draw_skill.log",
    params:
        version=version("draw_skill", list(SETTINGS.models)),
    shell:
        command("draw_skill")


rule draw_models:
    """Draw the analyses of the newest fits, which a new month leaves as they were."""
    input:
        list(layout.ANALYSES.values()),
    output:
        CAPTIONS["models"],
    log:
        layout.LOGS / "draw_models.log",
    params:
        version=version("draw_models", list(SETTINGS.models)),
    shell:
        command("draw_models")


rule report:
    """Write the page. It shows the papers where they exist; as inputs, a new month would repeat them."""
    input:
        INGREDIENTS,
    output:
        layout.REPORT,
    log:
        layout.LOGS / "report.log",
    params:
        version=PAGE_VERSION,
    shell:
        command("report")


rule report_papers:
    """Put the papers into the page if there is one, after any job of this run that writes it."""
    input:
        CAPTIONS["papers"],
        [ancient(layout.REPORT)] if WANTS_PAGE else [],
    output:
        PAPERS_ADDED,
    log:
        layout.LOGS / "report_papers.log",
    shell:
        command("report_papers")
