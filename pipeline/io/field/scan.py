"""From paths and patterns to the parts that hold a field."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from pipeline.errors import InputError
from pipeline.io.field import names
from pipeline.io.field.choices import Choices, NotHeldError
from pipeline.io.field.layout import scan_store
from pipeline.io.field.part import Attributes, Chooser, Note, Part
from pipeline.io.field.rivals import best_level, best_variables
from pipeline.io.field.times import add_months
from pipeline.notices import notify
from pipeline.sources.integrity import check_whole
from pipeline.sources.local import data_files

MAX_FILES = 50_000

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_DATE_IN_NAME = re.compile(r"(?<!\d)((?:1[6-9]|2[01])\d\d)(?:[-_]?(0[1-9]|1[0-2])(?:\d\d){0,4})?(?!\d)")


def expand(paths: Paths) -> list[Path]:
    """List the files that paths, patterns and folders name, once each, in an order that ignores the given one."""
    files = set()
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        if not (found := data_files(os.fspath(given))):
            raise InputError(f"No NetCDF, GRIB or Zarr data matches '{given}'. Check the path.")
        files.update(found)
    if not 0 < len(files) <= MAX_FILES:
        raise InputError(f"{len(files):,} files were given; give 1 to {MAX_FILES:,}. `cdo mergetime` joins files.")
    return sorted(files)


def describe(files: Sequence[Path]) -> str:
    """Name a list of files in a few words."""
    return str(files[0]) + (f" (and {len(files) - 1} more)" if len(files) > 1 else "")


class _Chooser:
    """Chooses each file's variables for a field, and remembers what the files held."""

    def __init__(self, field: str | None, wanted: Sequence[str]) -> None:
        self.field = field
        self.wanted = wanted
        self.held: dict[str, None] = {}
        self.ranks: dict[str, int] = {}  # of each chosen variable; see `names.recognise`
        self.notes: dict[Path, Note] = {}
        self.strangers: set[Path] = set()  # the files in which no variable is recognised

    def __call__(self, path: Path, variables: Mapping[str, Attributes]) -> dict[str, str]:
        self.held.update(dict.fromkeys(variables))
        named = [name.lower() for name in self.wanted]
        masks = [name for name in variables if names.is_mask(name, variables[name]) and name.lower() not in named]
        variables = {name: attrs for name, attrs in variables.items() if name not in masks}
        known = {name: names.recognise(name, attrs, self.field) for name, attrs in variables.items()}
        if not self.wanted and not any(known.values()):
            self.strangers.add(path)
        chosen = names.choose(variables, path, self.field, self.wanted)
        for name in chosen:
            self.ranks[name] = found[1] if (found := known[name]) else names.UNKNOWN
        if not self.wanted and (note := names.choice_note(variables, chosen, self.field)):
            self.notes[path] = Note("variable_chosen", note, routine=list(chosen) == list(chosen.values()))
        return chosen | dict.fromkeys(masks if self.field in ("sst", None) else (), "land")


def scan(
    files: Sequence[Path], field: str | None, choices: Choices, first: int, last: int
) -> tuple[list[Part], list[Part]]:
    """Return the parts that hold a field, and those that hold a land mask.

    A faulty file is skipped only if it holds other things, or if its name dates it outside the months `first` to
    `last`.
    """
    choose = _Chooser(field, choices.variables)
    parts = []
    unused = []
    excused = []
    lacking = []
    for path in files:
        try:
            found = _scan_file(path, partial(choose, path), choices)
        except InputError as fault:
            # A broken file cannot tell its dates, but its name may show that it is not needed.
            if _named_outside(path, first, last):
                excused.append(fault)
                continue
            if not (isinstance(fault, NotHeldError) or path in choose.strangers):
                raise
            lacking.append(fault)
            found = []
        note = (choose.notes[path],) if path in choose.notes else ()
        for part in found:
            times = add_months(part.times, choices.shift_months or 0)
            parts.append(replace(part, times=times, notes=note + part.notes))
        if not found:
            unused.append(path)
    masks = [part for part in parts if part.component == "land"]
    parts = [part for part in parts if part.component != "land"]
    # A fault is passed over only where another file surely holds the field.
    is_sure = any(choices.variables or choices.select or choose.ranks[part.name] < names.UNKNOWN for part in parts)
    if lacking and not is_sure:
        raise lacking[0]
    if excused and not parts:
        raise excused[0]
    if not choices.variables:
        parts = best_variables(parts, choose.ranks, first, last)
    parts = best_level(parts, first, last)
    _check_found(parts, describe(files), choose, choices)
    if unused:
        wanted = "the field as selected" if choices.select else "the field"
        notify("file_left_out", f"{describe(unused)} does not hold {wanted}, and is left out.")
    for excuse in excused:
        notify("file_left_out", f"Left out, as its name puts it outside the months asked for: {excuse}", routine=True)
    return parts, masks


def _check_found(parts: list[Part], files: str, choose: _Chooser, choices: Choices) -> None:
    """Refuse files that lack the field, and say if a variable is taken for it on a guess."""
    field = choose.field
    if not parts and choose.held and choices.select:
        selection = ", ".join(f"{dim} = {value}" for dim, value in choices.select.items())
        raise InputError(f"{files} holds no field with {selection}. Select a value that the files have.")
    if not parts or (field and {part.component for part in parts} != set(names.COMPONENTS[field])):
        raise names.absent(files, field, choices.variables, list(choose.held))
    guessed = [part for part in parts if choose.ranks[part.name] == names.UNKNOWN]
    if guessed and field and not choices.variables:
        paths = describe(list(dict.fromkeys(part.path for part in guessed)))
        notify("variable_chosen", f"{paths}: {guessed[0].name} is the only variable, so it is taken as {field}.")


def _scan_file(path: Path, choose: Chooser, choices: Choices) -> list[Part]:
    check_whole(path)
    if _is_grib(path):
        from pipeline.io.field.grib import scan_grib

        return scan_grib(path, choose, choices)
    return scan_store(path, choose, choices)


def _is_grib(path: Path) -> bool:
    if path.is_dir():
        return False
    with path.open("rb") as file:
        head = file.read(4096)
    return b"GRIB" in head and not head.startswith((b"CDF", b"\x89HDF"))


def _named_outside(path: Path, first: int, last: int) -> bool:
    dates = _DATE_IN_NAME.findall(path.name)
    starts = [int(year) * 12 + int(month or 1) - 1 for year, month in dates]
    ends = [int(year) * 12 + int(month or 12) - 1 for year, month in dates]
    return bool(dates) and (min(starts) > last or max(ends) < first)
