"""Short hashes of settings and code, which tell when a result is out of date."""

import hashlib
import json
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^\s*(?:from ([\w.]+) )?import \(?([\w\s,.]+?)\)?(?: +#.*)?$(?<!,)", re.MULTILINE)


def fingerprint(*parts: Any) -> str:
    """Hash JSON values and parts of the config."""
    return hashlib.sha256(json.dumps(to_jsonable_python(parts)).encode()).hexdigest()[:16]


def array_fingerprint(*arrays: Any) -> str:
    """Hash the values of NumPy arrays."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(str(array.shape).encode() + array.tobytes())
    return digest.hexdigest()[:16]


@cache
def _source(module: str, anywhere: bool) -> str | None:
    """Return the code of a module of this package, or of the working directory, or else `anywhere` on the path."""
    roots = [_ROOT] if module.split(".")[0] == "pipeline" else [*map(Path, sys.path if anywhere else []), Path.cwd()]
    stems = [root.joinpath(*module.split(".")) for root in roots]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file()]
    return files[0].read_text(encoding="utf-8", errors="replace") if files else None


@cache
def _imports(module: str, code: str) -> list[str]:
    """List all that a module's import statements may name, and the packages above it."""
    names = [module.rpartition(".")[0]]
    for parent, listed in _IMPORT.findall(code):
        # A relative import is tried from the module's package, and from the module as a package itself.
        for start in [names[0], module] if parent.startswith(".") else [""]:
            names += [f"{start}.{parent.lstrip('.')}.{name}" for name in ["", *re.findall(r"[\w.]+", listed)]]
    return [name for each in names if (name := ".".join(filter(None, each.split("."))))]


def code_fingerprint(*modules: str) -> str:
    """Hash modules and all that they import from this package or the working directory, without importing them."""
    sources: dict[str, str | None] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in sources:
            sources[module] = code = _source(module, module in modules)
            waiting += _imports(module, code) if code else []
    return fingerprint(sorted(item for item in sources.items() if item[1]))


def folder_name(name: str) -> str:
    """Return a user's name if it is safe in a path, a command and a NetCDF file, and else a safe one like it."""
    safe = re.sub(r"[^a-z0-9_]", "_", name.lower())
    return name if safe == name and name[0].isalpha() else f"x{fingerprint(name)[:6]}_{safe}"
