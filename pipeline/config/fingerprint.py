"""Short hashes of settings and values, which tell when a result is out of date."""

import hashlib
import json
import re
from typing import Any

from pydantic_core import to_jsonable_python


def fingerprint(*parts: Any) -> str:
    """Hash JSON values and parts of the config."""
    return hashlib.sha256(json.dumps(to_jsonable_python(parts)).encode()).hexdigest()[:16]


def array_fingerprint(*arrays: Any) -> str:
    """Hash the values of NumPy arrays."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(str(array.shape).encode() + array.tobytes())
    return digest.hexdigest()[:16]


def folder_name(name: str) -> str:
    """Return a user's name if it is safe in a path, a command and a NetCDF file, and else a safe one like it."""
    safe = re.sub(r"[^a-z0-9_]", "_", name.lower())
    return name if safe == name and name[0].isalpha() else f"x{fingerprint(name)[:6]}_{safe}"
