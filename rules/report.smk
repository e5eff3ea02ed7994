from pipeline.files import checksum
from pipeline.report.files import CAPTIONS, INGREDIENTS, PAPERS_ADDED, TEMPLATES

PAGE_VERSION = version("report", [checksum(path) for path in sorted(TEMPLATES.iterdir())])


def page_if_wanted(wildcards):
    """List the page if this run is to make it. The papers alone must not call for the whole hindcast."""
    targets = workflow.dag_settings.targets or ["all"]
    return [ancient(layout.REPORT)] if {"all", "report", str(layout.REPORT)} & set(targets) else []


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
        page_if_wanted,
    output:
        PAPERS_ADDED,
    log:
        layout.LOGS / "report_papers.log",
    shell:
        command("report_papers")
