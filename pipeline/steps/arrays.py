"""Messages about the arrays that ``ninocast.run`` was given, which name the argument and not the file made of it."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pipeline.config import layout
from pipeline.errors import InputError
from pipeline.notices import notice_of


def _array_names(field: str, files: Sequence[Path]) -> dict[str, str]:
    """Return what to call each of a field's files that stands for an array, by its path and by its bare name."""
    names = {}
    for path in files:
        place = path.stem.rpartition("-")[2]
        if place.isdecimal() and path.match(str(layout.array_file(field, int(place)))):
            argument = f"{field}[{place}]" if len(files) > 1 else field
            names[str(path)] = names[path.name] = f"the array `{argument}`"
    return names


@contextmanager
def naming_arrays(field: str, files: Sequence[Path]) -> Iterator[Callable[[str], str]]:
    """Reword the notices and the error of a block that reads a field's files. Yield the function that does so."""
    names = _array_names(field, files)

    def reworded(text: str) -> str:
        for name in sorted(names, key=len, reverse=True):
            text = text.replace(name, names[name])
        return text

    def reword_notice(record: logging.LogRecord) -> bool:
        notice = notice_of(record)
        record.msg = reworded(notice.text)
        record.args = ()
        record.notice = notice._replace(text=record.msg)
        return True

    log = logging.getLogger("pipeline")
    log.addFilter(reword_notice)
    try:
        yield reworded
    except InputError as error:
        error.args = (reworded(str(error)),)
        raise
    finally:
        log.removeFilter(reword_notice)
