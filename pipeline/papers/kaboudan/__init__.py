"""Kaboudan: one-step and iterated forecasts of simulated and classic series by genetically evolved models."""

from pipeline.papers.kaboudan.experiment import run

__all__ = ["run"]
