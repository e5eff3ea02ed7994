"""The script of every rule. It runs the step that the rule's params name, on the rule's files and settings."""

import sys

# The job must run the very code that the Snakefile hashed, even if another copy of ninocast is installed.
sys.path.insert(0, snakemake.params.step["root"])  # noqa: F821
import pipeline  # noqa: F401

# Only the package itself is to come from there.
del sys.path[0]

from pipeline.steps.launch import launch  # noqa: E402

launch(snakemake)  # noqa: F821
