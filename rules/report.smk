from pipeline.files import checksum
from pipeline.report.files import CAPTIONS, INGREDIENTS, PAPERS_ADDED, TEMPLATES

PAGE_VERSION = version("report", [checksum(path) for path in sorted(TEMPLATES.iterdir())])
PAGE_TARGETS = {"all", "report", str(layout.REPORT)}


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
    conda:
        ENVIRONMENT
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
    conda:
        ENVIRONMENT
    shell:
        command("draw_skill")


rule draw_models:
    """Draw the analyses of the newest fits, which a new month leaves as they were."""
    input:
        # Asked for after the plan: before it, Snakemake takes them for outdated, and would draw them every month.
        lambda wildcards: checkpoints.plan.get() and list(layout.ANALYSES.values()),
        ancient(layout.PLAN),
    output:
        CAPTIONS["models"],
    log:
        layout.LOGS / "draw_models.log",
    params:
        version=version("draw_models", list(SETTINGS.models)),
    conda:
        ENVIRONMENT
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
    conda:
        ENVIRONMENT
    shell:
        command("report")


rule report_papers:
    """Put the papers into the page if there is one, after any job of this run that writes it."""
    input:
        CAPTIONS["papers"],
        # The papers alone must not call for the whole hindcast.
        lambda wildcards: [ancient(layout.REPORT)] if PAGE_TARGETS & set(workflow.dag_settings.targets or ["all"]) else [],
    output:
        PAPERS_ADDED,
    log:
        layout.LOGS / "report_papers.log",
    conda:
        ENVIRONMENT
    shell:
        command("report_papers")
