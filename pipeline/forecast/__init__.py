"""Folds, hindcast, outlook and skill."""
