"""The script of every rule. It runs the step that the rule's params name, on the rule's files and settings."""

from pipeline.steps.launch import launch

launch(snakemake)  # noqa: F821
