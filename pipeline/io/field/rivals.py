"""Choosing the variable and the level across files, as they are chosen within one.

Two variables are *rivals* if they hold mostly the same months. Otherwise one continues the other, as when a provider
renames its variable.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from pipeline.errors import InputError
from pipeline.io.field import names
from pipeline.io.field.choices import HOW_TO_NAME, how_to_select, listing
from pipeline.io.field.levels import UPPER_OCEAN, surface_level, upper_ocean
from pipeline.io.field.part import Level, Note, Part, Values
from pipeline.io.field.stores import layer_mean
from pipeline.io.field.units import is_in_degrees


def _months(parts: Sequence[Part], first: int, last: int) -> set[int]:
    return {month for part in parts for month in part.times.months.tolist() if first <= month <= last}


def _noted(parts: Sequence[Part], note: Note) -> list[Part]:
    return [replace(part, notes=(*part.notes, note)) for part in parts]


def best_variables(parts: list[Part], ranks: Mapping[str, int], first: int, last: int) -> list[Part]:
    """Leave out each variable that has a better rival in the months `first` to `last`. `ranks` is by name."""
    by_name = defaultdict(list)
    for part in parts:
        by_name[part.name.lower()].append(part)
    groups = sorted(by_name.values(), key=lambda group: ranks[group[0].name])
    beaten: dict[str, Part] = {}
    for better, worse in combinations(groups, 2):
        one = better[0]
        other = worse[0]
        is_unknown = ranks[other.name] == names.UNKNOWN
        if one.name.lower() in beaten or (one.component != other.component and not is_unknown):
            continue
        held = [_months(group, first, last) for group in (better, worse)]
        # A variable that is not recognised must not even revise a month of one that is.
        allowed = 0 if is_unknown and ranks[one.name] < names.UNKNOWN else min(map(len, held)) / 2
        if len(held[0] & held[1]) > allowed:
            if ranks[one.name] == ranks[other.name]:
                raise names.several(f"{one.path}, with {other.path},", [one.name, other.name])
            beaten[other.name.lower()] = other
    kept = [part for part in parts if part.name.lower() not in beaten]
    if not beaten:
        return kept
    read = " and ".join(dict.fromkeys(part.name for part in kept))
    others = listing([f"{part.name} in {part.path.name}" for part in beaten.values()])
    is_routine = all(ranks[part.name] == names.UNKNOWN for part in beaten.values())
    text = f"the files' {read} is read, and not {others}. Choose otherwise with {HOW_TO_NAME}"
    return _noted(kept, Note("variable_chosen", text, is_routine))


def best_level(parts: list[Part], first: int, last: int) -> list[Part]:
    """Of files that hold a level each, keep those nearest the surface, or average a temperature of the upper ocean."""
    axes = defaultdict(list)
    for part in parts:
        # Only values on one kind of axis, and of one field, can be compared.
        axes[part.level and (part.level.units, names.FIELD_OF.get(part.component, part.name))].append(part)
    return [part for axis, own in axes.items() for part in (_on_one_axis(own, first, last) if axis else own)]


def _on_one_axis(parts: list[Part], first: int, last: int) -> list[Part]:
    by_value = defaultdict(list)
    for part in parts:
        if part.level and _months([part], first, last):
            by_value[part.level.value].append(part)
    level = parts[0].level
    if level is None or len(by_value) < 2:
        return parts
    held = [_months(own, first, last) for own in by_value.values()]
    if all(len(one & other) <= min(len(one), len(other)) / 2 for one, other in combinations(held, 2)):
        # A new edition of an ocean model may move its top level a little. The check of each month judges that.
        if level.in_sea:
            return parts
        raise _changing_level(by_value, level)
    values = np.array(sorted(by_value))
    attrs = {**level.attrs, "units": level.units}
    if parts[0].component == "heat" and (is_in_degrees(parts[0].units) or not parts[0].units):
        shares = upper_ocean(parts[0].path, level.dim, values, attrs)
        return _upper_ocean([by_value[value] for value in values[shares > 0]], shares[shares > 0].tolist())
    nearest, _ = surface_level(parts[0].path, level.dim, values, attrs, in_sea=level.in_sea, centre=level.centre)
    kept = by_value[values[nearest]]
    text = (
        f"the files hold {level.dim} = {listing(values)} {level.units}".strip()
        + f", and the level nearest the surface is read ({values[nearest]:g}). "
        + f"Choose another with {how_to_select(level.dim)}"
    )
    others = (replace(part, notes=tuple(note for note in part.notes if note.kind != "level_chosen")) for part in kept)
    return _noted(list(others), Note("level_chosen", text))


def _changing_level(by_value: Mapping[float, list[Part]], level: Level) -> InputError:
    one, other, *_ = (
        f"{own[0].path} is at {level.dim} = {value:g} {level.units}".strip() for value, own in by_value.items()
    )
    return InputError(
        f"{one}, but {other}. A record must keep to one level: give the files of one, or choose it with "
        f"{how_to_select(level.dim)}."
    )


def _upper_ocean(layers: list[list[Part]], shares: list[float]) -> list[Part]:
    """Average the parts of several depths, each of which must be split into files in the same way."""
    by_period = defaultdict(list)
    for part in (part for layer in layers for part in layer):
        by_period[part.member, part.grid, part.units, part.times.months.tobytes()].append(part)
    for own in by_period.values():
        if len(own) != len(shares):
            raise InputError(
                f"{own[0].path}: its months are given at {len(own)} of the {len(shares)} depths in the top "
                f"{UPPER_OCEAN} m. Give every depth for the same months, on one grid."
            )
    means = [replace(own[0], read=partial(_read_mean, own, shares)) for own in by_period.values()]
    return _noted(means, Note("level_chosen", f"the files are averaged over the top {UPPER_OCEAN} m", routine=True))


def _read_mean(parts: list[Part], shares: list[float], steps: slice, rows: slice, columns: slice) -> Values:
    return layer_mean((part.read(steps, rows, columns) for part in parts), shares)
