"""Fitted models as data: a JSON description, and the numbers of its arrays, in one NetCDF file."""

import importlib
import json
import math
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from sklearn.base import BaseEstimator

from pipeline import __version__
from pipeline.errors import InputError
from pipeline.files import atomic
from pipeline.io.netcdf import FORMAT_VERSION, check_format


def is_storable(estimator: Any) -> bool:
    """Tell whether an estimator and those in it are this package's, whose state is nothing but data."""
    inner = [value for value in estimator.get_params().values() if isinstance(value, BaseEstimator)]
    return all(type(each).__module__.startswith("pipeline.") for each in (estimator, *inner))


def _describe(value: Any, arrays: list[np.ndarray], sizes: list[int]) -> Any:
    if isinstance(value, BaseEstimator) and is_storable(value):
        state = {name: item for name, item in vars(value).items() if not name.startswith("_")}
        return {"class": f"{type(value).__module__}.{type(value).__name__}", "state": _describe(state, arrays, sizes)}
    if isinstance(value, np.ndarray):
        arrays.append(value.ravel())
        sizes.append(sizes[-1] + value.size)
        return {"array": sizes[-2], "shape": value.shape, "dtype": value.dtype.name}
    if isinstance(value, dict):
        return {"dict": {name: _describe(item, arrays, sizes) for name, item in value.items()}}
    if isinstance(value, list | tuple):
        return [_describe(item, arrays, sizes) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _rebuild(description: Any, numbers: np.ndarray) -> Any:
    if isinstance(description, list):
        return [_rebuild(item, numbers) for item in description]
    if not isinstance(description, dict):
        return description
    if "dict" in description:
        return {name: _rebuild(item, numbers) for name, item in description["dict"].items()}
    if "array" in description:
        first, shape = description["array"], description["shape"]
        return numbers[first : first + math.prod(shape)].reshape(shape).astype(description["dtype"])
    module, _, name = description["class"].rpartition(".")
    # Opening a file must never run code that the file chooses.
    kind = getattr(importlib.import_module(module), name) if module.startswith("pipeline.") else None
    if not (isinstance(kind, type) and issubclass(kind, BaseEstimator)):
        raise ValueError(f"{description['class']} is not an estimator of this package")
    estimator: Any = object.__new__(kind)
    vars(estimator).update(_rebuild(description["state"], numbers))
    return estimator


def save(content: dict[str, Any], path: Path) -> None:
    """Write JSON values, numeric arrays and the package's estimators, nested in lists and dicts."""
    arrays: list[np.ndarray] = [np.zeros(0)]
    description = json.dumps(_describe(content, arrays, [0])).encode()
    numbers = np.concatenate(arrays, dtype=np.float64)
    with atomic(path) as scratch, netCDF4.Dataset(scratch, "w") as file:
        file.setncatts({"source": f"ninocast {__version__}", "ninocast_format": np.int32(FORMAT_VERSION)})
        for name, values in {"description": np.frombuffer(description, "S1"), "numbers": numbers}.items():
            file.createDimension(f"{name}_length", len(values))
            file.createVariable(name, values.dtype, (f"{name}_length",), fletcher32=True)[:] = values


def load(path: Path) -> dict[str, Any]:
    """Read what `save` wrote."""
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            check_format(file.ninocast_format, path)
            return _rebuild(json.loads(file["description"][:].tobytes()), file["numbers"][:])
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, LookupError, AttributeError, ImportError) as error:
        raise InputError(f"{path} cannot be read ({error}). Delete its folder and run again.") from error
