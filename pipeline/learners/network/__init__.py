"""Ensembles of small neural networks."""

from pipeline.learners.network.ensemble import NetworkEnsemble

__all__ = ["NetworkEnsemble"]
