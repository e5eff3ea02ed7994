"""The long loops of pretraining: showing their progress, and sharing them among cores."""

import logging
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from tqdm import tqdm

_log = logging.getLogger(__name__)
_LINE_SECONDS = 20


def _lines(label: str, items: list[Any]) -> Iterator[Any]:
    shown = -float("inf")
    for done, item in enumerate(items):
        if time.monotonic() - shown >= _LINE_SECONDS:
            print(f"pretrain: {label}, {done} of {len(items)} done", file=sys.stderr, flush=True)
            shown = time.monotonic()
        yield item


def progress(label: str, items: list[Any]) -> Iterable[Any]:
    """Show a bar on a terminal, and an occasional plain line elsewhere."""
    _log.info(label)
    return tqdm(items, desc=label) if sys.stderr.isatty() else _lines(label, items)


def _end_with_parent() -> None:
    """Stop this worker when its job is gone, since it would otherwise wait for work for ever."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def in_parallel(label: str, function: Callable[..., Any], items: list[Any], cores: int, **shared: Any) -> list[Any]:
    """Return ``function(item, **shared)`` for each item, computed on some `cores`."""
    if cores == 1:
        return [function(item, **shared) for item in progress(label, items)]
    # A forked worker keeps the job's single thread of BLAS, so the number of cores changes no digit.
    with ProcessPoolExecutor(cores, multiprocessing.get_context("fork"), _end_with_parent) as pool:
        results = pool.map(partial(function, **shared), items)
        return [next(results) for _ in progress(label, items)]
