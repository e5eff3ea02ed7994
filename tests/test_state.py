"""The ocean now: ranks, analogues and their words."""

import numpy as np
import pytest
import xarray as xr

from pipeline.briefing.state import ocean_state
from pipeline.months import to_dates
from pipeline.report.state import state_paragraph
from pipeline.report.words import ordinal

MONTHS = np.arange(12 * 1980, 12 * 1997 + 4)
LON = np.arange(90.0, 290, 10)
BASE = (1981, 1990)
INDEX = xr.DataArray(
    np.random.default_rng(0).normal(size=(2, len(MONTHS))), {"region": ["nino34", "other"], "time": to_dates(MONTHS)}
)


def field(name, newest, pattern=1.0, lon=LON, months=MONTHS):
    """An annual cycle, and anomalies that are zero in the base period and count up from 1 in the months after it."""
    anomaly = np.maximum(months - 12 * 1991 + 1.0, 0)
    anomaly[months == MONTHS[-1]] = newest
    values = (100 * (months % 12) + anomaly)[:, None, None] * pattern * np.ones((3, len(lon)))
    coords = {"time": to_dates(months), "lat": [-10.0, 0, 10], "lon": lon}
    return xr.DataArray(values, coords, attrs={"units": "m"}).to_dataset(name=name)


def test_each_field_is_ranked_in_its_own_record():
    fields = {"heat": field("heat", 71.5), "wind": field("u", -1), "slp": field("slp", 99, np.sign(185 - LON))}
    state = ocean_state(fields, INDEX, "nino34", BASE)
    np.testing.assert_allclose(state["value"].sel(indicator=["heat", "wind", "slp"]), [71.5, -1, -198])
    np.testing.assert_allclose(state.percentile.sel(indicator=["heat", "wind"]), [100 * 203.5 / 208, 100 * 0.5 / 208])
    assert state_paragraph(state).startswith(
        "For the time of year, the equatorial Pacific's heat content was the fifth highest in 208 months; the trade "
        "winds were the strongest in 208 months; the pressure difference from the east Pacific to Indonesia was the "
        "smallest in 208 months."
    )


def test_later_months_change_nothing_and_a_late_field_names_its_month():
    longer, late = (field("heat", 71.5, months=np.arange(MONTHS[0], MONTHS[-1] + end)) for end in (30, 0))
    xr.testing.assert_identical(
        *(ocean_state({"heat": each}, INDEX, "nino34", BASE) for each in (longer, field("heat", 71.5)))
    )
    text = state_paragraph(ocean_state({"heat": late}, INDEX, "nino34", BASE))
    assert "the equatorial Pacific's heat content was the highest in 207 months (as of March)" in text


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"slp": field("slp", 99, lon=LON[10:])}, "the pressure over the east Pacific was the highest"),
        ({"slp": field("slp", 99).isel(lat=[1], lon=[11])}, "the index of pressure was the highest"),
        ({"wind": field("u", 1.5)}, "the trade winds were near normal, the 75th weakest"),
    ],
)
def test_a_field_is_called_what_it_is(fields, words):
    assert words in state_paragraph(ocean_state(fields, INDEX, "nino34", BASE))


@pytest.mark.parametrize(
    "fields",
    [{}, {"heat": field("heat", 1, lon=LON[:2])}, {"heat": field("heat", 1, months=MONTHS[:-12])}],
    ids=["none", "elsewhere", "ended"],
)
def test_nothing_is_said_of_a_field_that_cannot_tell_of_the_pacific_now(fields):
    assert state_paragraph(ocean_state(fields, INDEX, "nino34", BASE)).startswith("The last twelve months")


def test_the_analogues_are_the_nearest_years_whose_sequel_is_known():
    index = INDEX.copy()
    for years_back, error in ((1, 0), (9, 0.1), (3, 0.2), (15, 0.3), (6, 0.4), (12, 0.5)):
        index[0, -12 * years_back - 12 : -12 * years_back] = index.values[0, -12:] + error
    state = ocean_state({}, index, "nino34", BASE)
    assert state.analogue_year.values.tolist() == [1988, 1994, 1982, 1991, 1985]
    assert state.analogue.dims == ("rank", "region", "lead")
    followed = index.sel(region="other", time=slice("1988-09", "1988-11")).mean()
    assert state.analogue.sel(rank=1, region="other", lead=6) == pytest.approx(followed)
    assert state_paragraph(state).endswith("most like those to April 1988, 1994, 1982, 1991 and 1985.")


def test_ordinals():
    assert list(map(ordinal, (2, 10, 11, 21, 112, 123))) == ["second", "tenth", "11th", "21st", "112th", "123rd"]
