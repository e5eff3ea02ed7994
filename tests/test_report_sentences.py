import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pipeline.months import season_name, to_dates
from pipeline.report import tables, words
from pipeline.report.previous import previous_outlook
from pipeline.report.sentences import change_sentence, headline, phase_sentence, strength_sentence, trust

DECEMBER = 2026 * 12 + 11
LEADS = np.arange(1, 19)
COLD, NEUTRAL, WARM, CLOSE = (0.8, 0.2, 0), (0.2, 0.7, 0.1), (0, 0.4, 0.6), (0.06, 0.45, 0.49)


@pytest.mark.parametrize(
    ("now", "rows", "expected"),
    [
        (1, [NEUTRAL] * 18, "Neutral conditions are favoured to last through ASO 2027 (70% chance)."),
        (
            1,
            [NEUTRAL, NEUTRAL, CLOSE] + [WARM] * 6,
            "Neutral conditions are favoured to last through JFM 2027 (70% chance), "
            "giving way to El Niño conditions by MAM 2027 (60%).",
        ),
        (
            0,
            [COLD] + [NEUTRAL] * 4 + [WARM] * 4,
            "La Niña conditions are favoured to last through DJF 2027 (80% chance), "
            "giving way to neutral conditions by JFM 2027 (70%), then El Niño conditions by MJJ 2027 (60%).",
        ),
        (
            2,
            [NEUTRAL] * 9,
            "El Niño conditions are favoured to give way to neutral conditions by DJF 2027 (70% chance).",
        ),
        (
            2,
            [WARM] + [CLOSE] * 8,
            "El Niño conditions are favoured to last through DJF 2027 (60% chance); "
            "JFM 2027 is a close call between El Niño (49%) and neutral (45%).",
        ),
        (
            1,
            [CLOSE] * 9,
            "Neutral conditions are present, but DJF 2027 is a close call between El Niño (49%) and neutral (45%).",
        ),
        (None, [COLD] * 9, "The outlook favours La Niña conditions by DJF 2027 (80% chance)."),
        (0, [(1, 0, 0)] * 9, "La Niña conditions are favoured to last through ASO 2027 (>99% chance)."),
    ],
)
def test_the_phase_sentence(now, rows, expected):
    assert phase_sentence("nino34", DECEMBER, now, np.array(rows)) == expected


@given(st.sampled_from([None, 0, 1, 2]), st.integers(0, 10**6))
def test_every_chance_in_a_sentence_is_that_of_its_season_and_its_likeliest_phase(now, seed):
    rows = np.random.default_rng(seed).dirichlet([1, 1, 1], 9)
    text = phase_sentence("atlantic", DECEMBER, now, rows)
    named = [row for row in range(9) if season_name(DECEMBER + 1 + row) in text]
    assert named
    assert all(words.chance(rows[row].max()) in text for row in named)
    assert "Niñ" not in text


def newest(mean):
    return xr.Dataset(
        {
            "forecast": (("model", "lead"), [mean + 0 * LEADS]),
            "quantiles": (("lead", "quantile"), np.tile([mean - 0.6, mean + 0.6], (18, 1))),
            "probability": (("lead", "phase"), np.tile(WARM, (18, 1)) + 0 * mean, {"threshold": 0.5}),
        },
        {"model": ["outlook"], "lead": LEADS, "quantile": [0.1, 0.9], "region": "nino34", "init": to_dates(DECEMBER)},
    )


def test_the_headline_starts_from_the_last_whole_season():
    assert headline(newest(0.58), xr.DataArray([-3, 0.25, 0.5, 0.75])) == [
        "El Niño conditions are favoured to last through ASO 2027 (60% chance).",
        "Niño 3.4 stood at +0.50 °C in OND 2026, and the outlook for MJJ 2027 is +0.6 °C, "
        "with an 80% chance of lying between 0.0 and +1.2 °C.",
    ]
    assert headline(newest(np.nan), xr.DataArray([0, 0, np.nan])) == [
        "No model could forecast this region from December 2026.",
        "Niño 3.4 lacks a recent month.",
    ]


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
        f"Compared with the outlook from {words.month_name(DECEMBER - gap)}, this one is 0.3 °C warmer for FMA 2027, "
        "about the same for MJJ 2027 and 0.3 °C cooler for ASO 2027."
    )


def test_the_change_needs_a_season_in_common_and_owns_up_to_a_new_base_period():
    assert change(issued(DECEMBER - 17)).endswith("this one is 0.5 °C warmer for DJF 2027.")
    for record in (issued(DECEMBER), issued(DECEMBER - 18), issued(DECEMBER - 1) * np.nan):
        assert change(record) == ""
    assert "base period has moved" in change(issued(DECEMBER - 1), (2020, 2025))


def test_the_strength_sentence_adds_the_two_strongest_classes_of_a_side():
    chances = np.tile([0, 0.01, 0, 0, 0.98, 0, 0, 0.01, 0], (18, 1))
    forecast = newest(0).assign(strength_probability=(("lead", "strength"), chances, {"edges": [0.5, 1, 1.5, 2]}))
    assert "stays below 5% on either side through ASO 2027" in strength_sentence(forecast)
    forecast.strength_probability[2] = [0.1, 0.15, 0.2, 0, 0.35, 0, 0, 0.2, 0]
    assert "La Niña (−1.5 °C or less) reaches 25% in FMA 2027" in strength_sentence(forecast)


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
    text = trust(skill)
    for part in ("January 2001", "for 7 months", "December starts", "for 1 month.", "at leads 2 to 4 and 7.", "75%"):
        assert part in text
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
