"""ninocast: from public monthly fields to a scored El Niño forecast.

Each rule names all that its job reads and writes: files under `input` and `output`, and keys of the config under
`params`. The param `step` names the module of `pipeline/steps` that does the work, with a hash of its code.
"""

from functools import partial

from pipeline.config import layout
from pipeline.config.fingerprint import folder_name
from pipeline.config.impacts import TARGET_SOURCES, file_stem
from pipeline.config.load import CONFIGS
from pipeline.config.settings import FIELDS, FORECAST_KEYS, Papers
from pipeline.config.stages import Stages
from pipeline.wiring import asking, hooks, jobs, sources
from pipeline.wiring.checks import checked
from pipeline.wiring.jobs import step
from pipeline.wiring.warm import warm_up


configfile: CONFIGS / "config.yaml"


CONFIG = checked(config)
warm_up(workflow.is_main_process)
settings = partial(jobs.settings, CONFIG)
# The files under work/ that lie between the clean fields and the fits.
STAGES = Stages(CONFIG)
# What the models read, which decides the files that those stages make.
MODEL_INPUTS = [f"models.*.{key}" for key in ("learner", "predictors", "optional", "anomaly")]
# What the months and folds of a run follow from, beside the regions' anomalies.
CALENDAR = ["hindcast", "outlook.warm_up_years"]
# The weights are no input file, or Snakemake might run `pretrain` to make them.
WEIGHTS = jobs.weights_checksum(CONFIG)
# The SST beyond `until`, for the plume and for a base period that reaches past it.
WHOLE_SST = {"whole_sst": layout.WHOLE_SST} if CONFIG.until else {}
BASE_SST = WHOLE_SST if CONFIG.base_period else {}
CLEAN = {field: layout.clean(field) for field in CONFIG.sources}


include: "rules/download.smk"
include: "rules/preprocess.smk"
include: "rules/features.smk"
include: "rules/forecast.smk"
include: "rules/pretrain.smk"
include: "rules/analysis.smk"
include: "rules/briefing.smk"
include: "rules/papers.smk"
include: "rules/impacts.smk"
include: "rules/report.smk"


rule all:
    """The forecast, its scores, the analyses and the report."""
    input:
        TIME_MARKS.values(),
        LISTINGS.values(),
        rules.outlook.output,
        rules.maps.output,
        rules.scenarios.output,
        rules.state.output,
        rules.join_analyses.output,
        IMPACT_FILES.values(),
        rules.summary.output,
        rules.report.input,
        rules.report.output,
    localrule: True
    default_target: True


# The hooks print messages. No result depends on them.
onstart:
    hooks.begin()


onsuccess:
    hooks.show_outlook()


onerror:
    hooks.show_failures()
