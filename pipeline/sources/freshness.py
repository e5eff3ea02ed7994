"""Whether a provider's SST is recent enough for a forecast to count as today's."""

from datetime import UTC, datetime

from pipeline.months import month_text

# SST appears in a month's first week, so the newest month is normally one or two before the present one.
_OLDEST_FRESH = 2


def this_month() -> int:
    """Return the present month, numbered as in `pipeline.months`. Downloads read the date only here."""
    now = datetime.now(UTC)
    return now.year * 12 + now.month - 1


def is_stale(last: int) -> bool:
    """Tell whether SST whose last month is `last` ended more than two months ago."""
    return this_month() - last > _OLDEST_FRESH


def stale_warning(provider: str, last: int) -> str:
    """Return the warning about stale SST.

    It names no date of the check, since a warning that changed from day to day would make every later rule run again.
    """
    return (
        f"The SST is out of date: the record from {provider} ends in {month_text(last)}, more than two months before "
        "the provider was last checked. The forecast starts from that month, and is not a forecast for today. "
        "Run `ninocast check` to see what the provider has."
    )
