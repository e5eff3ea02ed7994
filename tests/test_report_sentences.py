import numpy as np
import pytest
import xarray as xr

from pipeline.months import to_dates
from pipeline.report import tables, words
from pipeline.report.previous import previous_outlook
from pipeline.report.sentences import change_sentence, figures_sentence, horizon_sentence, trust

DECEMBER = 2026 * 12 + 11
LEADS = np.arange(1, 19)
WARM = (0, 0.4, 0.6)


def newest(mean):
    return xr.Dataset(
        {
            "threshold": 0.5,
            "own_index": 0,
            "forecast": (("model", "lead"), [mean + 0 * LEADS]),
            "quantiles": (("lead", "quantile"), np.tile([mean - 0.6, mean + 0.6], (18, 1))),
            "probability": (("lead", "phase"), np.tile(WARM, (18, 1)) + 0 * mean, {"threshold": 0.5}),
        },
        {"model": ["outlook"], "lead": LEADS, "quantile": [0.1, 0.9], "region": "nino34", "init": to_dates(DECEMBER)},
    )


def test_the_figures_start_from_the_last_whole_season():
    assert figures_sentence(newest(0.58), xr.DataArray([-3, 0.25, 0.5, 0.75])) == (
        "Niño 3.4 stood at +0.50 °C in October–December 2026. "
        "The outlook for May–July 2027 is +0.6 °C (80% range 0.0 to +1.2)."
    )
    assert figures_sentence(newest(np.nan), xr.DataArray([0, 0, np.nan])) == "Niño 3.4 lacks a recent month."


def issued(*starts):
    """Outlooks that each forecast 0.1 °C for every month from `DECEMBER` to the season."""
    values = 0.1 * (np.array(starts)[:, None] + LEADS - DECEMBER)
    coords = {"region": ["nino34"], "init": to_dates(starts), "lead": LEADS}
    return xr.Dataset({"forecast": xr.DataArray(values[None], coords)})


def change(record, base_end=(2025, 2025)):
    base = xr.DataArray(list(base_end), {"time": to_dates([DECEMBER - 1, DECEMBER])})
    return change_sentence(newest(0.58), previous_outlook(record, "nino34", DECEMBER), base)


@pytest.mark.parametrize("gap", [1, 4])
def test_the_change_compares_the_same_seasons(gap):
    assert change(issued(DECEMBER - 9, DECEMBER - gap, DECEMBER, DECEMBER + 1)) == (
        f"The outlook for May–July 2027 is about the same as that from {words.month_name(DECEMBER - gap)}."
    )


def test_the_change_needs_a_season_in_common_and_owns_up_to_a_new_base_period():
    assert change(issued(DECEMBER - 17)).startswith("The outlook for December 2026–February 2027 is 0.5 °C warmer")
    for record in (issued(DECEMBER), issued(DECEMBER - 18), issued(DECEMBER - 1) * np.nan):
        assert change(record) == ""
    assert "base period has moved" in change(issued(DECEMBER - 1), (2020, 2025))


@pytest.mark.parametrize(
    ("lead", "scored", "ending"),
    [
        (7, 18, "up to 7 months ahead, but not at 8."),
        (18, 18, "up to 18 months ahead, their longest lead."),
        (4, 4, "up to 4 months ahead, as far as they can be scored."),
        (0, 18, "have not beaten climatology, even at lead 1."),
        (0, 0, "too short to tell whether the outlook beats climatology."),
    ],
)
def test_the_horizon_is_where_climatology_catches_up(lead, scored, ending):
    skill = xr.Dataset({"skilful_lead": lead, "rmse_climatology": ("lead", np.where(scored >= LEADS, 1, np.nan))})
    assert horizon_sentence(skill).endswith(ending)


def test_trust_claims_only_what_the_scores_show():
    by_month = np.zeros((18, 12))
    by_month[0, 11] = 0.9
    gain = np.where(np.isin(LEADS, [2, 3, 4, 7]), 0.01, -0.01)
    skill = xr.Dataset(
        {
            "correlation": ("lead", np.where((LEADS <= 7) | (LEADS == 12), 0.6, 0.4)),
            "correlation_by_month": (("lead", "month"), by_month),
            "gain_interval": (("lead", "bound"), np.stack([gain, gain + 1], axis=1)),
            **{
                name: ("lead", np.full(18, value)) for name, value in {"rmse": 1, "count": 99, "coverage": 0.75}.items()
            },
        },
        {"lead": LEADS, "init": to_dates([2001 * 12, DECEMBER])},
    ).expand_dims(model=["outlook"])
    skill = skill.assign(skilful_lead=7, rmse_climatology=("lead", np.ones(18)))
    text = trust(skill)
    for part in ("January 2001", "for 7 months", "December starts", "for 1 month.", "at leads 2 to 4 and 7.", "75%"):
        assert part in text
    assert "at leads 2 to 3." in trust(skill.assign(skilful_lead=3))
    assert "At no lead" in trust(skill.assign(gain_interval=skill.gain_interval - 1))


def test_only_forecasts_made_in_real_time_are_scored():
    starts = DECEMBER + np.arange(3)
    seen = np.full((3, 18), np.nan)
    seen[:, 0], seen[:2, 2] = (9, 0.7, 1.3), (9, 0.6)
    issued = xr.Dataset(
        {
            "forecast": (("init", "lead"), np.ones((3, 18))),
            "observed": (("init", "lead"), seen),
            "issued": ("init", to_dates(starts + 1)),
            "real_time": ("init", [0, 1, 1]),
        },
        {"init": to_dates(starts), "lead": LEADS},
    )
    text, table = tables.track_record(issued)
    assert "0.30 °C at lead 1 (2 forecasts) and 0.40 °C at lead 3 (1 forecast). Not counted: 1 forecast" in text
    assert [row[0] for row in table.rows] == ["2027-02", "2027-01"]
    assert table.rows[0][1:] == ["2027-03-01", "+1.0 / +1.3", "+1.0 / –", "+1.0 / –"]


def test_longitudes_are_named_on_both_sides_of_both_meridians():
    assert [words.degrees(lon, "EW") for lon in (0, 180, 190, -20, 370)] == ["0°", "180°", "170°W", "20°W", "10°E"]
