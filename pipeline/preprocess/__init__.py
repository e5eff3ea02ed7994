"""Anomalies, smoothing, regridding and Niño indices."""
