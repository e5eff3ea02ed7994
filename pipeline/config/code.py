"""Hashes of the code that a job runs, found by reading that code and not by importing it.

That code is some modules, all that they import from this package or the working directory, and the versions of the
other libraries that they import.
"""

import ast
import hashlib
import importlib.metadata
import importlib.util
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

from pipeline.config.fingerprint import fingerprint

PACKAGE = "pipeline"
# The folder that holds this package.
ROOT = Path(__file__).resolve().parents[2]
# Libraries that are installed under another name than they are imported by. Looking any other one up takes 0.3 s.
_INSTALLED_AS = {"sklearn": "scikit-learn", "yaml": "pyyaml", "PIL": "pillow"}
# The attributes in which a statement holds other statements.
_BLOCKS = ("body", "orelse", "finalbody", "handlers", "cases")
# Whatever may be an import statement. Parsing only these takes a tenth of the time of parsing every module whole.
_IMPORT = re.compile(r"\b(?:from[ \t]+[\w.]+[ \t]+)?import\b[ \t]*(?:\((?:#.*|[^)#])*\)|(?:\\\n|[^\n;#])+)")


def _file(module: str, working: Path, anywhere: bool) -> Path | None:
    """Find a module of this package, or of the `working` directory, or else `anywhere` on the path."""
    if module.partition(".")[0] == PACKAGE:
        roots = [ROOT]
    else:
        roots = [*map(Path, sys.path), working] if anywhere else [working]
    stems = [root.joinpath(*module.split(".")) for root in roots]
    files = (file for stem in stems for file in (stem / "__init__.py", stem.with_suffix(".py")))
    return next(filter(Path.is_file, files), None)


def _names(statement: ast.stmt, package: str) -> list[str]:
    """List the modules that a statement may import. A relative import starts from `package`."""
    if isinstance(statement, ast.Import):
        return [alias.name for alias in statement.names]
    if not isinstance(statement, ast.ImportFrom):
        return []
    parent = importlib.util.resolve_name("." * statement.level + (statement.module or ""), package)
    return [parent, *(f"{parent}.{alias.name}" for alias in statement.names)]


@cache
def _imports(module: str, file: Path) -> list[str]:
    """List every dotted name that a module's imports may stand for."""
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    names = []
    for text in _IMPORT.findall(file.read_text("utf-8", "replace")):
        # The word "import" in a sentence is no statement.
        with suppress(SyntaxError, ValueError, ImportError):
            names += _names(ast.parse(text).body[0], package)
    return names


@cache
def _libraries_by_module() -> dict[str, list[str]]:
    return dict(importlib.metadata.packages_distributions())


@cache
def _version(name: str) -> str | None:
    """Return the version of the installed library that is imported by a `name`, or None if there is none."""
    if name == PACKAGE or name in sys.stdlib_module_names or not PathFinder.find_spec(name):
        return None
    try:
        return importlib.metadata.version(_INSTALLED_AS.get(name, name))
    except importlib.metadata.PackageNotFoundError:
        return " ".join(map(importlib.metadata.version, _libraries_by_module().get(name, []))) or None


@cache
def _own_parts(module: str, working: Path, anywhere: bool) -> tuple[dict[str, Path | str], list[str]]:
    """Return a module's own entries in `code_parts`, and the names of the modules that it needs."""
    parts: dict[str, Path | str] = {}
    needed = [module.rpartition(".")[0]]
    if file := _file(module, working, anywhere):
        parts[module] = file
        needed += _imports(module, file)
    if "." not in module and (version := _version(module)):
        parts[f"{module} version"] = version
    return parts, needed


def code_parts(*modules: str) -> dict[str, Path | str]:
    """Return the file of each module that some `modules` consist of, and the version of each library, by name."""
    working = Path.cwd()
    parts: dict[str, Path | str] = {}
    seen = {""}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in seen:
            seen.add(module)
            own, needed = _own_parts(module, working, module in modules)
            parts |= own
            waiting += needed
    return parts


@cache
def _text_hash(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)


def _drop_docstrings(node: ast.AST) -> None:
    for name in _BLOCKS:
        block = getattr(node, name, [])
        block[:] = [statement for statement in block if not _is_docstring(statement)]
        for statement in block:
            _drop_docstrings(statement)


@cache
def _statements_hash(file: Path) -> str:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        # The job that imports the module will report its fault.
        return _text_hash(file)
    _drop_docstrings(tree)
    return fingerprint(ast.dump(tree, annotate_fields=False))


def _hashed(parts: dict[str, Path | str], hash_file: Callable[[Path], str]) -> str:
    hashes = {name: hash_file(part) if isinstance(part, Path) else part for name, part in parts.items()}
    return fingerprint(sorted(hashes.items()))


def code_fingerprint(*modules: str) -> str:
    """Hash the text of the `code_parts`. This is quick, and any edit makes a rule run again."""
    return _hashed(code_parts(*modules), _text_hash)


def statements_fingerprint(*modules: str) -> str:
    """Hash the statements of the `code_parts`, without their comments, docstrings and layout.

    This is slower, and serves where a needless change would be dear: a new fit, or a newly issued forecast.
    """
    return _hashed(code_parts(*modules), _statements_hash)
