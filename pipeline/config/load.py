"""Reading a config: the user's keys laid over the defaults, then checked."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from pipeline.config.added import giving_way, without_old_options
from pipeline.config.download import Download
from pipeline.config.impacts import DEFAULT_IMPACTS
from pipeline.config.models import Model
from pipeline.config.outside import DEFAULT_OUTSIDE
from pipeline.config.settings import Config, Official
from pipeline.errors import InputError
from pipeline.files import matches
from pipeline.notices import notify
from pipeline.text import decode

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the Snakefile, the rules and the configs inside the package; a checkout has them beside it.
WORKFLOW = _PACKAGE / "workflow" if (_PACKAGE / "workflow").is_dir() else _PACKAGE.parent
CONFIGS = WORKFLOW / "config"
# The entries that a live run has unless they are removed.
_LIVE_DEFAULTS = {"outside": DEFAULT_OUTSIDE, "impacts": DEFAULT_IMPACTS}
# Digits that start with a zero, such as "001", are more likely a name.
_NUMBER = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Refuses a repeated key, of which YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value]
        for place, (key, _) in enumerate(node.value):
            if key.value in keys[:place]:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


def _integer(loader: _Loader, node: yaml.ScalarNode) -> Any:
    """Read 010 as ten, where YAML would take the zero for the mark of an octal number."""
    return int(node.value) if re.fullmatch(r"[-+]?[0-9]+", node.value) else loader.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _integer)


def _with_spaces(text: str) -> str:
    """Replace the blanks that YAML refuses. A tab stands for one level, as deep as the file's others."""
    text = text.replace("\u00a0", " ")
    return text.expandtabs(min(map(len, re.findall(r"(?m)^ +(?=[^\s#])", text)), default=2))


def _hint(text: str, error: yaml.MarkedYAMLError) -> str:
    """Name the likely remedy for a fault in the syntax, which YAML often notices only a line later."""
    last = error.problem_mark.line if error.problem_mark else 0
    near = "\n".join(text.split("\n")[max(last - 1, 0) : last + 1])
    if "escape" in str(error):
        return "Put Windows paths in single quotes."
    if re.search(r"(?m)^ *\t", near):
        return "That line or the one before is indented with a tab: use spaces."
    if re.search(r"(?m)^ *\w+:\S", near):
        return "Put a space after the colon of each key."
    if "alias" in str(error):
        return "Put a pattern that starts with * in quotes."
    return "Mend that line or the one before."


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a config file as any editor saves it."""
    try:
        # An example that is copied from a Markdown page may bring its fence along.
        text = re.sub(r"(?m)^```\w* *$", "", decode(path.read_bytes()))
        values = yaml.load(_with_spaces(text), _Loader)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from error
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line} is not valid YAML: {error.problem}. {_hint(text, error)}") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not valid YAML: {error}. Save it as plain text, with real dates.") from error
    if not isinstance(values, dict | None):
        raise InputError(f"{path} holds no `key: value` lines. `ninocast init DIR` writes an example.")
    if values is None:
        notify("empty_config", f"{path} is empty, or holds only comments, so every setting has its default.")
    return values or {}


def _extends(value: Any, old: Any) -> bool:
    """Tell whether a value adds keys to an old entry, and names no other learner or kind."""
    if not (isinstance(value, Mapping) and isinstance(old, Mapping)):
        return False
    return all(value[tag] == old.get(tag) for tag in ("learner", "kind") if tag in value)


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Lay one config over another, key by key. An entry that names another learner or kind replaces the whole."""
    result = dict(under)
    for key, value in over.items():
        result[key] = merged(under[key], value) if _extends(value, under.get(key)) else value
    return result


def load_config(values: Mapping[str, Any], origin: str = "the config", folders: Sequence[Path] = ()) -> Config:
    """Lay `values` over the defaults and check the outcome.

    Parameters
    ----------
    values
        The user's keys.
    origin
        Where they came from, for messages.
    folders
        Where to look for data with a relative path, in order.
    """
    defaults = read_yaml(CONFIGS / "config.yaml") | read_yaml(CONFIGS / "models.yaml")
    # A heading whose keys are all commented out reads as null.
    given = {key: value for key, value in values.items() if value is not None or key not in Config.model_fields}
    keys = merged(giving_way(defaults, given), given)
    try:
        config = Config.model_validate(keys | {key: {} for key in _LIVE_DEFAULTS})
        # Those defaults depend on the other keys.
        wanted = {key: entries for key, entries in _LIVE_DEFAULTS.items() if values.get(key, {}) is not None}
        config = Config.model_validate(merged(wanted if _is_live(config) else {}, keys))
    except ValidationError as error:
        raise InputError(f"{origin}: {_explain(error)}") from None
    located = {
        field: source.model_copy(update={"path": [_locate(pattern, folders) for pattern in source.patterns]})
        for field, source in config.sources.items()
        if source.path is not None
    }
    impacts = config.impacts | {
        name: impact.model_copy(update={"path": [_locate(pattern, folders) for pattern in impact.files.patterns]})
        for name, impact in config.impacts.items()
        if impact.path is not None
    }
    outside = {
        name: entry.model_copy(update={"path": entry.path and _locate(entry.path, folders)})
        for name, entry in config.outside.items()
    }
    runs = config.simulations
    paths = {
        "path": runs.path and [_locate(pattern, folders) for pattern in runs.patterns],
        "archive": runs.archive and _locate(runs.archive, folders),
    }
    return config.model_copy(
        update={
            "data": config.data.model_copy(update=located),
            "models": {name: without_old_options(name, _with_numbers(model)) for name, model in config.models.items()},
            "outside": outside,
            "impacts": impacts,
            "simulations": runs.model_copy(update=paths),
            "official": config.official if "official" in values or not _is_live(config) else Official(),
            "weights": config.weights and _locate(config.weights, folders),
        }
    )


def _is_live(config: Config) -> bool:
    """Tell whether a run forecasts from today's SST at NOAA's own address, and so has the network anyway."""
    sst = config.data.sst
    from_noaa = sst.source == "ersst" and sst.path is None and config.download.psl_url == Download().psl_url
    return from_noaa and config.until is None


def _as_numbers(value: Any) -> Any:
    """Turn text that spells a number into that number, within lists and mappings too."""
    if isinstance(value, dict):
        return {key: _as_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_numbers(item) for item in value]
    if not (isinstance(value, str) and _NUMBER.fullmatch(value)):
        return value
    # To scikit-learn, 1 may be a count where 1.0 is a share.
    return int(Decimal(value)) if "." not in value and float(value).is_integer() else float(value)


def _with_numbers(model: Model) -> Model:
    """Read the numbers among a learner's arguments, which have no declared types. YAML takes 1e-3 for text."""
    residual = model.residual and model.residual.model_copy(update={"ridge": _as_numbers(model.residual.ridge)})
    numbers = {"options": _as_numbers(model.options), "fallback": _as_numbers(model.fallback), "residual": residual}
    return model.model_copy(update=numbers)


def _locate(pattern: str, folders: Sequence[Path]) -> str:
    folder = next((folder for folder in folders if matches(pattern, folder)), None)
    is_home = pattern.startswith("~") and not (folder and (folder / pattern).exists())
    return pattern if folder is None or is_home else str(folder.resolve() / pattern)


def _explain(error: ValidationError) -> str:
    faults = []
    for fault in error.errors():
        place = ".".join(str(part) for part in fault["loc"] if "[" not in str(part))
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] not in ("value_error", "missing"):
            message = f"{message[0].lower()}{message[1:]}, not {fault['input']!r:.60}"
        faults.append(f"{place}: {message}" if place else message)
    return "\n  ".join(faults)
