"""What the learners' fitted attributes mean, for the files that store them: dimensions, description and units."""

from pipeline.io.store import Meaning

_TABLE: dict[str, tuple[tuple[str, ...], str, str | None]] = {
    "n_features_in": ((), "number of inputs", "1"),
    "coef": (("term", "variable"), "regression coefficient of each term", "1"),
    "intercept": ((), "constant term", "degC"),
    "readout": (("variable",), "weights that turn the state into the region's anomaly", "degC"),
    "mean": (("input",), "mean that is subtracted from each input", "1"),
    "scale": (("input",), "what each input is then divided by", "1"),
    "input_mean": (("input",), "mean that is subtracted from each input", "1"),
    "input_scale": (("input",), "what each input is then divided by", "1"),
    "target_mean": ((), "mean of the target", "degC"),
    "target_scale": ((), "standard deviation of the target", "degC"),
    "hidden_weights": (("member", "input", "neuron"), "weights of the hidden layer", "1"),
    "hidden_biases": (("member", "neuron"), "biases of the hidden layer", "1"),
    "output_weights": (("member", "neuron"), "weights of the output layer", "1"),
    "output_biases": (("member",), "bias of the output", "1"),
    "skip_weights": (("member", "input"), "weights from the inputs straight to the output", "1"),
    "costs": (("member",), "cost at the end of training", "1"),
    "n_iter": ((), "most steps that a member took", "1"),
    "trees": (("member",), "each run's formula in prefix notation, where x0 is the first input", None),
    "sizes": (("member",), "nodes of each formula", "1"),
    "errors": (("member", "period"), "mean squared error in training and in validation", "K2"),
    "front_trees": (("front",), "the best run's formulas that beat every smaller one", None),
    "front_sizes": (("front",), "nodes of those formulas", "1"),
    "front_errors": (("front", "period"), "their mean squared error in training and in validation", "K2"),
    "history": (("generation", "period"), "those errors for each generation's best formula", "K2"),
    "effort": (("count",), "trees scored, their nodes, and the nodes evaluated", "1"),
    "limits": (("bound",), "range in which the forecast is held", "degC"),
    "effects": (("input",), "rms change in the forecast when the input is pruned", "degC"),
    "kept": (("kept_input",), "positions of the inputs that pruning kept", "1"),
    "coefficients": (("lead", "member", "harmonic", "term"), "mean and annual harmonics of each coefficient", "degC"),
    "slopes": (("lead", "harmonic", "extra"), "coefficient of each input that the simulations lack", "degC"),
    "terms": (
        ("lead", "term"),
        "each term in prefix notation, where x0 is the first input and 1 is the constant",
        None,
    ),
}
MEANINGS = {name: Meaning(*row) for name, row in _TABLE.items()}
