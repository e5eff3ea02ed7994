"""Joining the analyses of several models."""

from collections.abc import Mapping

import xarray as xr


def in_one_file(parts: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Merge a model's analyses. An attribute named after each one lists its variables."""
    merged = xr.merge(parts.values(), compat="override", join="exact")
    return merged.assign_attrs({name: " ".join(map(str, part.data_vars)) for name, part in parts.items()})


def part_of(analyses: xr.Dataset, name: str) -> xr.Dataset:
    """Return one analysis from the result of `in_one_file`. It is empty if the model lacks it."""
    return analyses[analyses.attrs.get(name, "").split()].drop_attrs(deep=False)


def join_models(parts: list[xr.Dataset]) -> xr.Dataset:
    """Join one analysis of several models. What a model lacks is NaN, and labels keep their order."""
    parts = [part for part in parts if part.data_vars]
    if not parts:
        return xr.Dataset()
    dims = {dim for part in parts for dim in part.indexes if dim != "model"}
    labels = {
        dim: list(dict.fromkeys(label for part in parts if dim in part.indexes for label in part[dim].values.tolist()))
        for dim in dims
    }
    # Only labels that differ are reindexed, which leaves the coordinates that describe a frequency as they are.
    differing = {dim for dim in dims for part in parts if list(part.indexes.get(dim, [])) != labels[dim]}
    aligned = [part.reindex({dim: labels[dim] for dim in differing}) for part in parts]
    return xr.concat(aligned, "model", data_vars="all", coords="minimal", compat="override", join="exact")
