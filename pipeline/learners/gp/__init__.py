"""Genetic programming: a regressor whose model is a formula."""

from pipeline.learners.gp.estimator import GeneticProgramming

__all__ = ["GeneticProgramming"]
