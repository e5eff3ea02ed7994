"""Join the models' analyses."""

from pipeline.analysis.models import join_models
from pipeline.config import layout
from pipeline.config.fingerprint import folder_name
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.steps.job import Job
from pipeline.steps.reading import read_plan


def run(job: Job) -> None:
    """Write ``pruning.nc``, ``nonlinearity.nc`` and ``formulas.nc``."""
    folders = [folder_name(name) for name in read_plan().fits if job.config.models[name].analyse]
    for name, path in layout.ANALYSES.items():
        parts = [read_netcdf(layout.analysis(folder, name)) for folder in folders]
        write_netcdf(join_models(parts), path, f"The {name} of each model's newest fit")
