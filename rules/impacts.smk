# A leaf: these rules read the outlook, and only the summary and the page read them.

# The entries of `impacts`, by the stem of their files' names.
IMPACTS = {file_stem(name): name for name in CONFIG.impacts}
IMPACT_FILES = {name: layout.impact(stem) for stem, name in IMPACTS.items()}
# What the summary and the page read. A run without an entry has no such job.
IMPACT_NOTICES = {"impact_notices": layout.IMPACT_NOTICES} if IMPACTS else {}
IMPACT_FIGURES = [layout.captions("impacts")] if IMPACTS else []


rule read_target:
    """Read the monthly values of one entry of `impacts`."""
    input:
        files=lambda wildcards: sources.target_inputs(CONFIG, IMPACTS[wildcards.impact]),
    output:
        target=layout.target("{impact}"),
    log:
        layout.LOGS / "read_target_{impact}.log",
    # A user's own file is read first, and alone, so that a fault in it stops the run before any model is fitted.
    priority: 2
    threads: lambda wildcards: 1 if CONFIG.impacts[IMPACTS[wildcards.impact]].provider else workflow.cores
    params:
        **settings("until"),
        impacts=lambda wildcards: jobs.one_impact(CONFIG, IMPACTS[wildcards.impact]),
        step=step("read_target"),
        as_of=lambda wildcards: AS_OF.get(CONFIG.impacts[IMPACTS[wildcards.impact]].provider),
        files=lambda wildcards: sources.target_states(CONFIG, IMPACTS[wildcards.impact]),
    script:
        "step.py"


rule impacts:
    """Learn how a target responds to the indices, give its chances from every start, and score them."""
    input:
        target=layout.target("{impact}"),
        hindcast=layout.HINDCAST,
        observed=layout.INDICES,
    output:
        impact=layout.impact("{impact}"),
    log:
        layout.LOGS / "impacts_{impact}.log",
    priority: 1
    params:
        **settings("regions", "outlook.headline", "hindcast", "base_period"),
        impacts=lambda wildcards: jobs.one_impact(CONFIG, IMPACTS[wildcards.impact]),
        step=step("impacts"),
        # The table is no output, since only the files can tell whether the target is a series, which has one.
        table=lambda wildcards: layout.impact(wildcards.impact).with_suffix(".csv"),
    script:
        "step.py"


rule draw_impacts:
    """Draw each entry's chances and their skill, and put them into words."""
    input:
        impacts=list(IMPACT_FILES.values()),
        observed=layout.INDICES,
    output:
        figures=layout.captions("impacts"),
        notices=layout.IMPACT_NOTICES,
    log:
        layout.LOGS / "draw_impacts.log",
    priority: 1
    params:
        **settings("impacts"),
        step=step("draw_impacts"),
    script:
        "step.py"
