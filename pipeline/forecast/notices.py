"""The notices that tell the user what a run lacks: fields, months, models, predictors or pretrained weights."""

from collections import defaultdict
from collections.abc import Iterator

from pipeline.config.pretrained import forecast_modes
from pipeline.config.settings import FIELDS, Config, field_names
from pipeline.forecast.plan import Plan, Planner
from pipeline.forecast.provenance import Provenance
from pipeline.forecast.resolved import resolved_share
from pipeline.months import month_text, to_months
from pipeline.notices import Notice
from pipeline.preprocess.folds import FEWEST_SCORED

# These three limits are judgements. They decide only whether a notice is given.
# A grid with a gap of this many degrees of longitude, or more, does not go round the globe.
_WIDEST_GAP = 30
# A region gets a notice if the pretrained patterns explain less than this share of its variance.
_RESOLVED = 0.5
# The SST gets a notice if it covers less than this share of the tropical ocean.
_WHOLE_COVER = 0.95


def notices(planner: Planner, plan: Plan, provenance: Provenance) -> Iterator[Notice]:
    """Yield a notice for each thing that the newest forecast, or its scores, go without."""
    config = planner.config
    null = [field for field in FIELDS if field not in config.sources]
    if null:
        yield Notice("null_field", "routine", f"The config leaves out {field_names(*null)}.")
    yield from _late_fields(planner, provenance)
    yield from _missing_models(planner, plan)
    yield from _unread_predictors(planner, provenance)
    yield from _unpretrained(planner, plan)
    yield from _unresolved(planner, plan)
    if config.grid.domain.width == 360 and provenance.widest_gap >= _WIDEST_GAP:
        span = 360 - provenance.widest_gap
        text = f"The SST spans {span:.0f}° of longitude, so relative indices use part of the tropics."
        yield Notice("partial_tropics", "warning", text)
    yield from _unscored(planner)


def _unscored(planner: Planner) -> Iterator[Notice]:
    """Say which key to change if too few starts can be verified, even at the first lead."""
    calendar = planner.calendar
    # The first lead's season ends two months after its start.
    if calendar.last - 1 - calendar.start >= FEWEST_SCORED:
        return
    remedy = "Give a longer record, or lower hindcast.min_years or hindcast.fold_years"
    if int(to_months(planner.config.hindcast.start)) >= calendar.start:
        remedy = "Set hindcast.start some years earlier"
    span = f"from {month_text(calendar.start)} to {month_text(calendar.last)}"
    yield Notice("unscored", "warning", f"The forecast is untested: its starts {span} are too few to score. {remedy}.")


def _late_fields(planner: Planner, provenance: Provenance) -> Iterator[Notice]:
    """Name the fields that end earlier than their latency explains."""
    for field, described in provenance.fields.items():
        lag = planner.calendar.last - int(to_months(described["last"]))
        if lag <= planner.config.sources[field].months_late:
            continue
        outcome = "models bring its newest month up to date from SST"
        if lag > planner.config.hindcast.max_lag:
            outcome = "the newest forecast goes without it"
        months = "1 month" if lag == 1 else f"{lag} months"
        ending = f"{described['last']}, {months} before SST"
        yield Notice("late_field", "warning", f"{field_names(field).capitalize()} ends in {ending}; {outcome}.")


def _why_not(planner: Planner, name: str) -> str | None:
    """Say why a predictor cannot be read at the newest start, if it cannot."""
    config = planner.config
    calendar = planner.calendar
    if planner.usable(name, calendar.last):
        return None
    if absent := planner.inputs.absent(name):
        return absent
    fields = field_names(*config.fields_of(name))
    age = int(planner.inputs.predictor(name).age[-1])
    if age > config.grace_of(name):
        return f"{fields} ends in {month_text(calendar.last - config.latency_of(name) - age)}"
    return f"{fields} has too few years before {calendar.folds[-1]}"


def _needing_null(config: Config, model: str) -> list[str]:
    """List the predictors that a model needs, and that read a field which is null."""
    return [name for name in config.models[model].predictors if set(config.fields_of(name)) - set(config.sources)]


def _why_left_out(planner: Planner, model: str) -> str | None:
    """Say why a model makes no forecast from the newest start, if it makes none."""
    # If a model needs a field that is null, its other predictors may never have been computed. Give the null field as
    # the reason, not those.
    needed = _needing_null(planner.config, model) or planner.required(model)
    reasons = (_why_not(planner, name) for name in needed)
    return next(filter(None, reasons), None)


def _missing_models(planner: Planner, plan: Plan) -> Iterator[Notice]:
    """Name the models that the newest forecast lacks."""
    config = planner.config
    for name, model in config.models.items():
        if reason := _why_left_out(planner, name):
            scope = f" after {month_text(plan.fits[name][-1].starts[-1])}" if name in plan.fits else ""
            text = f"The model “{config.model_labels[name]}” is left out{scope}: {reason}."
            # A model without weight only stands beside the outlook, and a null field was the user's choice.
            matters = model.weight and not _needing_null(config, name)
            yield Notice("absent_model", "warning" if matters else "routine", text)


def _unread_predictors(planner: Planner, provenance: Provenance) -> Iterator[Notice]:
    """Name the optional predictors that the newest forecast cannot use.

    A predictor whose whole field is absent is not named, since that field has a notice of its own.
    """
    config = planner.config
    models = [model for name, model in config.models.items() if not _why_left_out(planner, name)]
    labels_by_reason = defaultdict(list)
    for name in (name for model in models for name in model.optional):
        reason = _why_not(planner, name)
        if reason and set(config.fields_of(name)) <= set(provenance.fields):
            labels_by_reason[reason].append(config.predictor_labels[name])
    for reason, labels in labels_by_reason.items():
        text = f"The newest forecast goes without {', '.join(dict.fromkeys(labels))}: {reason}."
        yield Notice("absent_predictor", "warning", text)


def _unpretrained(planner: Planner, plan: Plan) -> Iterator[Notice]:
    """Name the models that ask for pretrained weights in vain."""
    config = planner.config
    for name in plan.fits:
        if config.models[name].pretrained and name not in plan.pretrained:
            label = config.model_labels[name]
            reason = planner.unserved(name)
            text = f"The model “{label}” is not pretrained, and learns from observations alone: {reason}."
            yield Notice("not_pretrained", "warning", text)


def _unresolved(planner: Planner, plan: Plan) -> Iterator[Notice]:
    """Say where the pretrained patterns reach beyond the SST, and which regions they describe poorly."""
    if not plan.pretrained:
        return
    model = plan.pretrained[0]
    modes = str(forecast_modes(planner.config, model))
    cover = planner.inputs.read("eeofs", modes).attrs["cover"]
    if cover < _WHOLE_COVER:
        text = f"The SST covers {cover:.0%} of the tropical ocean; the pretrained models infer the rest from it."
        yield Notice("partial_cover", "warning", text)
    for region, share in resolved_share(planner.inputs, modes, plan.fits[model][-1].year).items():
        if share < _RESOLVED:
            text = (
                f"The pretrained patterns hold {share:.0%} of the variance in the region {region}, so the models "
                "learn most of its forecast from observations."
            )
            yield Notice("unresolved_region", "warning", text)
