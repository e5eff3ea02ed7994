"""What every part of the config shares: strict keys, months and boxes."""

import difflib
import re
from datetime import date
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PositiveInt, model_validator

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTH_FORMS = (
    r"(?P<year>\d{4})[-/. m](?P<month>\d{1,2})(?:[-/. ]\d{1,2}(?:[t ].*)?)?",
    r"(?P<year>\d{4})(?P<month>\d\d)(?:\d\d)?",
    r"(?P<month>\d{1,2})[-/. ](?P<year>\d{4})",
    r"(?:\d{1,2}[-/. ]+)?(?P<month>[a-z]{3,})[-/., ]*(?:\d{1,2},? )?(?P<year>\d{4})",
    r"(?P<year>\d{4})[-/., ]*(?P<month>[a-z]{3,})",
)


def parse_month(value: Any) -> str:
    """Return ``YYYY-MM`` for a month as people type it: ``2014-12``, ``2014/12``, ``201412``, ``Dec 2014``."""
    if isinstance(value, date):
        return f"{value.year:04d}-{value.month:02d}"
    if isinstance(value, float) and str(value).endswith(".1"):
        raise ValueError(f"{value} could be January or October; write it as YYYY-MM")
    if match := re.fullmatch(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})", str(value).strip()):
        readings = {int(number) for number in match.groups()[:2] if 1 <= int(number) <= 12}
        if len(readings) == 2:
            raise ValueError(f"'{value}' could have the day or the month first; write it as YYYY-MM")
        value = f"{match[3]}-{readings.pop()}" if readings else value
    for form in _MONTH_FORMS:
        if match := re.fullmatch(form, str(value).strip().lower()):
            month = match["month"]
            named = [number for number, name in enumerate(_MONTH_NAMES.split(), 1) if name.startswith(month)]
            number = int(month) if month.isdigit() else next(iter(named), 0)
            if 1 <= number <= 12:
                return f"{match['year']}-{number:02d}"
    fault = "it is empty" if value is None else f"'{value}' is not a month"
    raise ValueError(f"{fault}; write it as YYYY-MM, such as 2014-12")


def _read_years(years: Any) -> Any:
    if isinstance(years, str):
        years = re.split(r"\s*(?:[-–/:,]|to)\s*", years.strip())
    if not (isinstance(years, list | tuple) and len(years) == 2):
        raise ValueError("give its first and last year, as in [1991, 2020]")
    return years


def _check_years(years: tuple[int, int]) -> tuple[int, int]:
    if years[0] > years[1]:
        raise ValueError(f"it begins in {years[0]}, after it ends; swap the two years")
    return years


Month = Annotated[str, BeforeValidator(parse_month)]
# The first and last year of a base period.
Years = Annotated[tuple[PositiveInt, PositiveInt], BeforeValidator(_read_years), AfterValidator(_check_years)]


def suggestion(word: str, known: list[str]) -> str:
    """Point to the known word that was probably meant, or list them all."""
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(known)}"


class Section(BaseModel):
    """A part of the config. An unknown key is an error, and an attribute's docstring is its documentation."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'; {suggestion(str(key), list(cls.model_fields))}")
        return values


class Box(Section):
    """The cells whose centres lie in a range of latitude and longitude, edges included."""

    south: float = Field(ge=-90, le=90)
    """Southern edge, in degrees north."""
    north: float = Field(ge=-90, le=90)
    """Northern edge, in degrees north."""
    west: float = Field(default=0, ge=-180, le=360)
    """Western edge, in degrees east. The box runs eastward from here, across any meridian."""
    east: float = Field(default=360, ge=-180, le=360)
    """Eastern edge, in degrees east."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.south > self.north:
            raise ValueError(f"south ({self.south:g}) lies north of north ({self.north:g}); swap them")
        return self

    @property
    def width(self) -> float:
        """Degrees of longitude from the western edge to the eastern."""
        return 360.0 if abs(self.east - self.west) >= 360 else (self.east - self.west) % 360


NINO_BOXES = {
    "nino12": Box(south=-10, north=0, west=270, east=280),
    "nino3": Box(south=-5, north=5, west=210, east=270),
    "nino34": Box(south=-5, north=5, west=190, east=240),
    "nino4": Box(south=-5, north=5, west=160, east=210),
}
TROPICS = Box(south=-20, north=20)
# The name under which its mean is kept beside the regions'.
TROPICS_NAME = "tropics"


def path_patterns(path: str | list[str] | None) -> list[str]:
    """Return the value of a ``path`` key as a list."""
    return [path] if isinstance(path, str) else path or []


def check_path(path: str | list[str] | None) -> None:
    """Refuse a ``path`` key that is given, but names nothing."""
    patterns = path_patterns(path)
    if path is not None and not (patterns and all(map(str.strip, patterns))):
        raise ValueError("path is empty; name some files, or leave it out")
