"""The clock, and whether SST is recent enough for a forecast to count as today's."""

from datetime import UTC, datetime

from pipeline.months import month_text

# SST appears in a month's first week, so the newest month is normally one or two before the present one.
_OLDEST_FRESH = 2


def now() -> datetime:
    """Return the present time. The package reads the date only here."""
    return datetime.now(UTC)


def this_month() -> int:
    """Return the present month, numbered as in `pipeline.months`."""
    today = now()
    return today.year * 12 + today.month - 1


def is_stale(last: int, present: int) -> bool:
    """Tell whether SST whose last month is `last` is out of date in the month `present`."""
    return present - last > _OLDEST_FRESH


def stale_warning(provider: str, start: int, present: int) -> str:
    """Return the warning about a forecast from stale SST."""
    return (
        f"The SST is out of date: this forecast starts from {month_text(start)}, and it is now {month_text(present)}. "
        f"It is not a forecast for today. Run `ninocast check` to see what {provider} has."
    )
