"""Write ``commands.md`` from the commands' parsers, and ``api.md`` from the docstrings: ``make docs``."""

import argparse
import importlib
import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import ninocast
from pipeline.cli.main import COMMANDS

# The public surface. A name that has been released stays.
PUBLIC = {
    "ninocast": ["run"],
    "pipeline.errors": ["InputError"],
    "pipeline.config.base": ["Box", "NINO_BOXES"],
    "pipeline.io.field": ["read_field"],
    "pipeline.preprocess.boxes": ["box_mean"],
    "pipeline.preprocess.regrid": ["coarsen"],
    "pipeline.preprocess.anomalies": ["anomalies", "recent_anomalies"],
    "pipeline.preprocess.smoothing": ["smooth_space", "smooth_time"],
    "pipeline.features": ["EOF", "EEOF", "SlowFeatures", "Lags"],
    "pipeline.learners.baselines": ["Persistence", "Climatology"],
    "pipeline.learners.linear": ["SeasonalRidge"],
    "pipeline.learners.lim": ["LinearInverseModel"],
    "pipeline.learners.polynomial": ["Polynomial"],
    "pipeline.learners.network": ["NetworkEnsemble"],
    "pipeline.learners.gp": ["GeneticProgramming"],
    "pipeline.learners.residual": ["Corrected"],
    "pipeline.learners.pruned": ["Pruned"],
    "pipeline.analysis.pruning": ["pruning", "retraining"],
    "pipeline.analysis.nonlinearity": ["nonlinearity"],
    "pipeline.analysis.spectra": ["describe_modes"],
}
_COMMANDS = """\
<!-- Written by `make docs` from pipeline/cli. -->
# The command line

`ninocast --version` prints the version, and `ninocast COMMAND --help` what is below.

| Exit code | Meaning |
|---|---|
| 0 | Done. A forecast may lack a field other than SST, or use earlier downloads; a notice then says so. |
| 1 | The work failed, as on a full disk; for `check`, a provider fails |
| 2 | The command, the config or an input file is at fault, or a required field cannot be had |
| 130 | Interrupted |
"""
_API = """\
<!-- Written by `make docs` from the docstrings. -->
# The Python API

The [commands](commands.md), the [config keys](configuration.md), the [result files](outputs.md), the rules' names and
the names below are public, and keep working in later releases. All else is internal. The [tutorial](tutorial.md) and
[the general learners](learners.md) have examples.

`import ninocast` offers {offered}.

| Module | Names |
|---|---|
"""
# The methods that scikit-learn does not already define for every transformer or regressor.
_METHODS = ("predict_members", "hidden_outputs", "trajectory", "formulas", "input_usage")


def _option(action: argparse.Action) -> str:
    value = action.metavar or (",".join(action.choices).join("{}") if action.choices else action.dest.upper())
    values = [] if action.nargs == 0 else [value] if isinstance(value, str) else list(value)
    words = " ".join([*action.option_strings[-1:], *values, *["..."] * (action.nargs in ("+", "*"))])
    return f"| `{words}` | {(action.help or '') % vars(action)} |\n"


def _command(name: str, summary: str) -> str:
    parser = argparse.ArgumentParser(add_help=False)
    importlib.import_module(f"pipeline.cli.{name}").add_arguments(parser)
    rows = "".join(map(_option, parser._actions))
    return f"\n## `ninocast {name}`\n\n{summary[0].upper()}{summary[1:]}.\n\n| Argument | Meaning |\n|---|---|\n{rows}"


def _entries(section: str) -> str:
    """Turn the entries of a NumPy-style section into a list."""
    items = []
    for head, body in re.findall(r"(?m)^(\S.*)\n?((?: .*\n?)*)", section):
        names, _, shape = head.partition(" : ")
        text = ": " * bool(body) + " ".join(body.split())
        items.append(f"- `{names}`{f', {shape}' * bool(shape)}{text}\n")
    return "".join(items)


def _markdown(docstring: str) -> str:
    text, *sections = re.split(r"(?m)^(\w+)\n-+\n", docstring.replace("``", "`").replace("::\n", ":\n"))
    lists = (f"\n{title}:\n\n{_entries(body)}" for title, body in zip(sections[::2], sections[1::2], strict=True))
    return text.rstrip() + "\n" + "".join(lists)


def _call(name: str, function: Any) -> str:
    """Write a signature without its annotations, whose text differs between versions of the libraries."""
    given = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return f"{name}{inspect.Signature([each.replace(annotation=each.empty) for each in given])}"


def _description(name: str, value: Any) -> str:
    if isinstance(value, dict):
        return f"\n## `{name}`\n\nA dict with the keys {', '.join(f'`{key}`' for key in value)}.\n"
    text = _markdown(inspect.getdoc(value) or "")
    if not (inspect.isclass(value) and issubclass(value, Exception)):
        text = f"```text\n{textwrap.fill(_call(name, value), 100, subsequent_indent='    ')}\n```\n\n{text}"
    methods = {each: getattr(value, each) for each in _METHODS if hasattr(value, each)}
    rows = [f"- `{_call(each, method)}`: {method.__doc__.splitlines()[0]}\n" for each, method in methods.items()]
    return f"\n## `{name}`\n\n{text}" + "\nFurther methods:\n\n" * bool(rows) + "".join(rows).replace("``", "`")


def pages() -> dict[Path, str]:
    """Return the text of each page."""
    offered = ", ".join(f"`{name}`" for name in ninocast.__all__ if not name.startswith("_"))
    api = [_API.format(offered=offered)]
    for module, names in PUBLIC.items():
        api.append(f"| `{module}` | {', '.join(f'[`{name}`](#{name.lower()})' for name in names)} |\n")
    for module, names in PUBLIC.items():
        api += [_description(name, getattr(importlib.import_module(module), name)) for name in names]
    commands = _COMMANDS + "".join(_command(name, summary) for name, summary in COMMANDS.items())
    return {Path(__file__).with_name("commands.md"): commands, Path(__file__).with_name("api.md"): "".join(api)}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
