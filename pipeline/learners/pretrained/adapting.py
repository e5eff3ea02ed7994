"""Adapting: least squares on the simulated and the observed pairs together."""

import numpy as np
from numpy.typing import NDArray

from pipeline.learners.pretrained.basis import HARMONICS, Basis, System, seasonal


def distinct_texts(formulas: list[list[str]]) -> list[str]:
    """List once each term of some formulas."""
    return list(dict.fromkeys(text for formula in formulas for text in formula))


def _places(system: System, texts: list[str], terms: int) -> NDArray:
    """Return the positions of a system's seasonal terms among those of all systems, which have `terms` terms."""
    own = [texts.index(text) for text in system.texts] if texts else range(terms)
    return np.add.outer(terms * np.arange(len(HARMONICS)), own).ravel()


def solve(gram: NDArray, cross: NDArray) -> NDArray:
    """Solve (member, term, term) and (member, term, region, lead) normal equations, for all regions and leads."""
    return np.linalg.solve(gram, cross.reshape(*cross.shape[:2], -1)).reshape(cross.shape)


def adapt(
    basis: Basis, systems: list[System], inputs: NDArray, cycle: NDArray, targets: NDArray, weight: NDArray
) -> tuple[list[NDArray], NDArray]:
    """Add the observed pairs to the simulations' normal equations, and solve them.

    With Z the `seasonal` terms of the observed starts, y the anomalies that followed, and W the pairs' weights::

        (gram + ZᵀWZ) coefficients = cross + ZᵀWy

    ZᵀWZ depends on neither the region nor the lead, so it is computed once.

    Parameters
    ----------
    basis, systems
        The terms, and the simulations' equations.
    inputs, cycle : (row, input) and (row, 2) arrays
        What the basis reads, and the annual sine and cosine.
    targets : (row, region, lead) array
        In °C.
    weight : (row,) array
        The number of simulated pairs that each row counts as.

    Returns
    -------
    coefficients : list of (member, seasonal term, region, lead) arrays
        One for each system.
    forecasts : (row, region, lead) array
        The members' mean, in °C.
    """
    texts = distinct_texts([system.texts for system in systems])
    terms = basis.terms(inputs, cycle, texts)
    members, rows, count = terms.shape
    root = np.sqrt(weight)[:, None]
    # The members stand side by side, so that one product serves them all.
    design = seasonal(terms, cycle).transpose(1, 0, 2).reshape(rows, -1)
    scaled = design * root
    grams = np.array([member.T @ member for member in np.split(scaled, members, axis=1)])
    crosses = scaled.T @ (targets.reshape(rows, -1) * root)
    crosses = crosses.reshape(members, -1, *targets.shape[1:])

    coefficients = []
    # The same coefficients in one array, with zeros for the terms that a formula lacks.
    of_all_terms = np.zeros(crosses.shape)
    for system in systems:
        places = _places(system, texts, count)
        gram = system.gram + grams[:, places[:, None], places]
        cross = system.cross + crosses[:, places, system.regions, system.leads]
        coefficients.append(solve(gram, cross))
        of_all_terms[:, places, system.regions, system.leads] = coefficients[-1]
    forecasts = design @ of_all_terms.reshape(design.shape[1], -1) / members
    return coefficients, forecasts.reshape(targets.shape)


def forecast_amplitudes(basis: Basis, inputs: NDArray, cycle: NDArray) -> NDArray:
    """Return a ridge's or a network's (row, lead, mode) forecasts of the EOFs themselves, without any adapting."""
    (system,) = basis.systems(np.eye(basis.cross_.shape[-1]))
    coefficients = solve(system.gram, system.cross)
    design = seasonal(basis.terms(inputs, cycle, []), cycle)
    return np.tensordot(design, coefficients, ([0, 2], [0, 1])).swapaxes(1, 2) / len(design)
