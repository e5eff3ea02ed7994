"""Asking a provider for its newest month, in a few small requests that leave the cache alone."""

import tempfile
from bisect import bisect_left
from contextlib import closing
from functools import cache
from pathlib import Path

from pipeline.sources.client import Client
from pipeline.sources.faults import BadFileError, NotPublishedError, ProviderError
from pipeline.sources.provider import Provider

# Someone is waiting for the answer, so nothing is retried, and a silent server gets only this many seconds.
_TIMEOUT = 20.0


def newest_month(provider: Provider) -> tuple[int, str | None]:
    """Return a provider's newest usable month, and what is wrong with a later file, if there is one.

    Raises
    ------
    ProviderError
        If the provider cannot be reached, has no file, or has bad ones.
    """
    periods = provider.periods()[::-1]
    settings = provider.settings
    hurried = settings.model_copy(update={"retries": 0, "timeout": min(settings.timeout, _TIMEOUT)})
    with tempfile.TemporaryDirectory() as folder, closing(Client(hurried, provider.label)) as client:

        @cache
        def ask(period: int) -> int | ProviderError:
            try:
                return provider.peek(client, period, Path(folder))
            except (NotPublishedError, BadFileError) as error:
                return error

        def exists(period: int) -> bool:
            return not isinstance(ask(period), NotPublishedError)

        # Step back ever further until a file exists, and then halve the interval to the last period that had none.
        absent = -1
        age = 0
        while not exists(periods[age]):
            if age == len(periods) - 1:
                raise ProviderError(f"none of its files was found ({ask(periods[0])})")
            absent = age
            age = min(age + max(age // 2, 1), len(periods) - 1)
        age = bisect_left(periods, True, absent + 1, age, key=exists)
        newest = ask(periods[age])
        if isinstance(newest, int):
            return newest, None
        # If the newest file is bad, as an unfinished month is, the one before may serve.
        before = ask(periods[age + 1]) if age + 1 < len(periods) else None
        if isinstance(before, int):
            return before, str(newest)
        raise newest
