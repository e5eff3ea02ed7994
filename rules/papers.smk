PAPERS = {name: layout.paper(name) for name in Papers.model_fields}


rule paper:
    """Repeat one paper's experiments on the configured fields."""
    input:
        **CLEAN,
        ozone=lambda wildcards: sources.ozone_file(CONFIG) if wildcards.paper == "wang_chen" else [],
    output:
        numbers=layout.paper("{paper}"),
    log:
        layout.LOGS / "paper_{paper}.log",
    threads: 8
    params:
        **settings("papers.{paper}", "seed"),
        step=lambda wildcards: step("paper", f"pipeline.papers.{wildcards.paper}"),
    script:
        "step.py"


rule papers_table:
    """Set the published numbers beside ours."""
    input:
        **PAPERS,
    output:
        table=layout.PAPERS_CSV,
    log:
        layout.LOGS / "papers_table.log",
    params:
        step=step("papers_table"),
    script:
        "step.py"


rule draw_papers:
    """Draw the reproductions."""
    input:
        **PAPERS,
        sst=layout.clean("sst"),
    output:
        figures=layout.captions("papers"),
    log:
        layout.LOGS / "draw_papers.log",
    params:
        step=step("draw_papers", *(f"pipeline.report.papers.{name}" for name in PAPERS)),
    script:
        "step.py"


rule report_papers:
    """Write papers.html. It is a page of its own, so that a new month repeats no experiment."""
    input:
        **PAPERS,
        figures=layout.captions("papers"),
    output:
        page=report(layout.PAPERS_PAGE, category="Pages"),
    log:
        layout.LOGS / "report_papers.log",
    params:
        step=step("report_papers"),
        templates=jobs.templates_checksum(),
    script:
        "step.py"


rule papers:
    """The five reproductions: their table, their figures, and their page."""
    input:
        rules.papers_table.output,
        rules.report_papers.output,
    localrule: True
