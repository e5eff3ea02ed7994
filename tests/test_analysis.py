import numpy as np
import pytest
import xarray as xr
from sklearn.linear_model import LinearRegression

from pipeline.analysis.members import thin
from pipeline.analysis.nonlinearity import nonlinearity
from pipeline.analysis.pruning import pruning
from pipeline.analysis.spectra import correlation_maps, describe_modes, mode_spectra, split_bands
from pipeline.analysis.survey import survey, survey_retraining
from pipeline.errors import InputError
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.learners.network import NetworkEnsemble
from pipeline.learners.pruned import is_important
from pipeline.months import to_dates
from pipeline.papers.tangang import published

NAMES = ["slp_1", "slp_2", "sst_lag0", "sst_lag3", "cycle"]
X = np.random.default_rng(0).normal(size=(300, 5))
X = (X - X.mean(axis=0)) / X.std(axis=0)
Y = np.tanh(X[:, 0] + X[:, 2])

TABLE_1 = [
    [-0.0776, 0.4946, -0.0363],
    [-0.2230, 0.0117, -0.2511],
    [0.0527, 0.1630, 0.0244],
    [0.2738, 0.2255, -0.3460],
    [-0.1287, -0.0057, -0.0894],
    [-0.1426, 0.1986, -0.4514],
    [-0.1078, 0.0200, 0.0663],
    [-0.2085, -0.0776, -0.5923],
    [0.6380, -0.4411, 0.0188],
]


class Formula:
    def __init__(self, function):
        self.predict = function


def test_mode_4_cancels_in_the_network_of_table_1():
    # The modes are standardised and uncorrelated; the paper says that its SSTA input was smaller.
    inputs = np.random.default_rng(0).normal(size=(2000, 8)) * ([1] * 7 + [0.5])
    table = pruning(published.network(TABLE_1, [-0.3474, -0.6110, -0.7401]), inputs, published.INPUTS)
    mode_4 = table.sel(input="mode 4")
    np.testing.assert_allclose(np.sort(mode_4.hidden_rms), [0.1745, 0.2187, 0.2434], atol=0.04)
    assert (mode_4.hidden_correlation < 0.95).all()
    assert mode_4.correlation > 0.98
    assert mode_4.rms < mode_4.hidden_rms.min() / 2
    assert table.input[table.important == 1].values.tolist() == ["mode 1", "mode 2", "mode 6", "SSTA"]
    assert table.group_correlation.sel(group="kept inputs") < 0.5 < table.group_correlation.sel(group="dropped inputs")


def test_rule_keeps_the_papers_inputs_on_its_table_2():
    assert np.flatnonzero(is_important(np.array(published.PRUNED_RMS[:8]))).tolist() == [0, 1, 5, 7]


def test_useless_inputs_are_pruned():
    table = pruning(NetworkEnsemble(random_state=0).fit(X + 50, Y), X + 50, NAMES)
    assert table.important.values.tolist() == [1, 0, 1, 0, 0]
    assert table.group.values.tolist() == ["slp", "sst", "cycle", "kept inputs", "dropped inputs"]
    assert table.group_rms.sel(group="dropped inputs") < 0.02
    assert table.group_rms.sel(group="kept inputs") == pytest.approx(Y.std(), rel=0.05)


def test_pruning_a_line_holds_inputs_at_their_training_mean():
    slopes = np.array([3, 0, -1, 2, 0.5])
    line = Formula(lambda x: x @ slopes)
    np.testing.assert_allclose(pruning(line, 7 + 2 * X, NAMES).rms, 2 * abs(slopes))
    np.testing.assert_allclose(pruning(line, X + 1, NAMES, training=X).rms, 2**0.5 * abs(slopes))


def test_constant_forecast_is_unchanged_and_linear():
    constant = Formula(lambda x: np.full(len(x), 0.1))
    assert (pruning(constant, X, NAMES).correlation == 1).all()
    assert nonlinearity(constant, X, NAMES).nonlinear_share == 0


def test_thinning_meets_every_season():
    rows = thin(np.arange(720), 120)
    assert len(rows) == 120
    assert np.bincount(rows % 12, minlength=12).min() >= 5


def test_linear_model_has_no_nonlinear_share():
    inputs = 1000 + 2 * X
    probe = nonlinearity(LinearRegression().fit(inputs, X @ [4, 0.1, 3, 2, 1]), inputs, NAMES)
    assert probe.nonlinear_share < 1e-12
    assert probe.probe_frequency.values.tolist() == [40, 0, 55, 75, 100]
    np.testing.assert_allclose(probe.amplitude.sel(frequency=[40, 55, 75, 100]), [12, 9, 6, 2])


def test_product_shows_at_its_sum_and_difference():
    probe = nonlinearity(Formula(lambda x: x[:, 0] + x[:, 1] * x[:, 3]), X[:, :4], NAMES[:4])
    peaks = probe.isel(frequency=probe.amplitude.values > 1e-9)
    assert peaks.frequency.values.tolist() == [40, 45, 155]
    assert peaks.peak.values.tolist() == ["40", "100 - 55", "100 + 55"]
    np.testing.assert_allclose(peaks.amplitude, 3)
    assert [probe.nonlinear_share, probe.quadratic_share, probe.cubic_share] == pytest.approx([200 / 3, 200 / 3, 0])


def test_cube_shows_at_its_third_harmonic():
    probe = nonlinearity(Formula(lambda x: x[:, 4] ** 3), X, NAMES, driven=["cycle"])
    assert probe.peak.sel(frequency=120) == "3*40"
    assert probe.cubic_share == pytest.approx(10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pruning(None, X, NAMES[:3]), "one distinct name"),
        (lambda: pruning(None, X * np.nan, NAMES), "longer record"),
        (lambda: pruning(LinearRegression().fit(X, X), X, NAMES), "several outputs"),
        (lambda: pruning(LinearRegression().fit(X, Y), X, NAMES, groups={"a": ["wind"]}), "No input is named wind"),
        (lambda: nonlinearity(None, X, NAMES, driven=["wind"]), "cannot drive"),
    ],
)
def test_bad_arguments_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("part", [0, 1], ids=["pruning", "nonlinearity"])
def test_surveys_of_unlike_models_join_and_are_stored(part, tmp_path):
    net, line = NetworkEnsemble(members=3, random_state=0).fit(X, Y), LinearRegression().fit(X[:, :2], Y)
    parts = [
        survey({("nino3", 1): line}, {"nino3": X[:, :2]}, ["a", "b"])[part],
        survey({("nino4", 2): net, ("nino3", 1): net}, {"nino3": X, "nino4": X}, NAMES)[part],
    ]
    write_netcdf(xr.concat(parts, "model", join="outer"), tmp_path / "survey.nc", "survey")
    joined = read_netcdf(tmp_path / "survey.nc")
    for name, values in joined.data_vars.items():
        assert {"units", "long_name"} <= set(values.attrs)
        own = parts[1][name].sel(region="nino4", lead=2)
        assert own.notnull().all()
        np.testing.assert_array_equal(values[1].sel(region="nino4", lead=2).sel({d: own[d] for d in own.dims}), own)
        assert values.sel(region="nino4", lead=1).isnull().all()


def retrained(learner, target):
    return survey_retraining({("nino4", 3): learner}, {"nino4": X}, {"nino4": np.tile(target[:, None], 3)}, NAMES)


def test_retraining_finds_the_skill_in_the_kept_inputs():
    table = retrained(NetworkEnsemble(random_state=0), np.where(np.arange(300) < 296, Y, np.nan)).squeeze()
    tested = table.retrained_correlation.sel(period="test")
    assert (tested.sel(variant=["all inputs", "kept inputs", "one neuron"]) > 0.99).all()
    assert abs(tested.sel(variant="dropped inputs")) < 0.3


def test_retraining_learns_nothing_from_the_tail():
    changed = np.where(np.arange(300) < 221, Y, 100 * X[:, 4])
    first, second = (retrained(LinearRegression(), y) for y in (Y, changed))
    xr.testing.assert_equal(first.sel(period="training"), second.sel(period="training"))
    assert first.retrained_correlation.sel(variant="one neuron").isnull().all()


def waves(*periods):
    months = np.arange(720)
    coords = {"time": to_dates(months + 1950 * 12), "mode": np.arange(len(periods)) + 1}
    return xr.DataArray(np.sin(2 * np.pi * months[:, None] / np.array(periods)), coords)


def test_spectrum_peaks_at_the_period_and_has_unit_area():
    spectra = mode_spectra(5 + 3 * waves(24, 48))
    np.testing.assert_allclose(spectra.idxmax("frequency"), [0.5, 0.25])
    np.testing.assert_allclose(spectra.integrate("frequency"), 1, atol=0.01)


def test_each_wave_falls_in_its_band_and_parts_sum():
    series = waves(8, 24, 48, 240)
    series[:9] = series[300] = np.nan
    parts = split_bands(series)
    # The paper's running means pass a sixth of the amplitude at 48 months to the decadal band.
    assert (np.diag(parts.var("time") / series.var("time")) > [0.95, 0.8, 0.65, 0.9]).all()
    np.testing.assert_allclose(parts.sum("band", skipna=False)[39:-30], series[39:-30], atol=1e-12)


def test_correlation_maps_look_back_and_skip_gaps():
    series = waves(24)
    cells = np.stack([series[:, 0], -series[:, 0].shift(time=-6), series[:, 0] * np.nan], axis=1)
    field = xr.DataArray(cells[:, None], {"time": series.time, "lat": [0], "lon": [0, 10, 20]})[12:]
    expected = [[1, 0, np.nan], [0, -1, np.nan]]
    np.testing.assert_allclose(correlation_maps(series, field, (0, 6)).squeeze(), expected, atol=0.02)
    assert describe_modes(series, field).band_share.sel(band="quasi-biennial").item() > 95
