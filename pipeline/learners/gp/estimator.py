"""The scikit-learn face of the genetic programming engine."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import _check_sample_weight, check_is_fitted, check_random_state, validate_data

from pipeline.errors import InputError
from pipeline.learners.base import Learner
from pipeline.learners.gp.settings import Settings, check
from pipeline.learners.terms import term_inputs, term_values

if TYPE_CHECKING:
    from pipeline.learners.formula import Formula


class GeneticProgramming(Settings, Learner):
    """Regression by the mean of formulas that independent runs of genetic programming evolve.

    The defaults suit a few hundred noisy samples in time order, with standardised inputs.

    Parameters
    ----------
    population, generations
        Trees in a run, and how often they are bred.
    runs, keep
        Independent runs, and how many of the best of them form the ensemble (None: all). The best has the least
        validation error, or where the blocks rotate the least error on all samples.
    functions
        From add, sub, mul, div, sin, cos, exp, rlog, pexp, plog and psqrt.
    constants, whole_constants, constant_share
        The range of random constants, whether they are whole numbers, and their share of new terminals (None: that
        of one input).
    initial_depth, mutation_depth
        The range of depths of the first trees, and of the subtrees that mutation grows. A terminal has depth 0.
    max_depth, max_size
        Limits on a tree's depth and on its number of nodes.
    tournament
        Trees that compete to be a parent.
    distinct
        Whether a tree with the same error as a better-ranked one is ranked last, which keeps the population varied.
    crossover, mutation
        Shares of the children made in each way. The rest are copies.
    insertion
        The chance that a mutation keeps its subtree, and puts a new function above it.
    point_mutation
        The chance that any other mutation of a function swaps it for another, and does not regrow its subtree.
    inner_crossover, inner_mutation
        The chance that each acts on a function, and not on a terminal.
    refinement
        The share of the children that are made in none of these ways, but by adding a term with a fitted constant
        somewhere in the parent. It fits far sooner, and so suits many samples.
    scaling
        Whether every tree gets the slope and intercept that fit best.
    tuning
        How many of each generation's best trees have their constants tuned.
    parsimony
        Trees are compared by ``error * (1 + parsimony * size)``.
    batch
        With more training samples than this, each generation is scored on a fresh random batch of so many (None:
        always on all). The errors that are reported, and that choose a run's winner, are those on all samples.
    validation, gap
        A block of samples, as a share or a number, is held out, and `gap` samples on each side of it are not used.
        With no block, training errors stand for validation errors.
    rotate
        Whether the runs' blocks are spread over the record. If not, or if `keep` is set, the block is the last one.
    choice
        A run's winner is the best tree on its front of error against size by the "training" or the "validation"
        error, or by "agreement" the last best of a generation whose error on all samples was close to its training
        error.
    tolerance
        The relative excess that "agreement" takes for close.
    guard
        Formulas must have no pole on the inputs' range, and predictions are held in the target's range; both ranges
        are widened by this share on each side. None turns the guard off.
    threads
        Runs made at once. The result does not depend on it.
    random_state
        The seed.

    Attributes
    ----------
    trees_ : list of str
        The winners, best first, in prefix notation.
    sizes_, errors_ : ndarray, (member,) and (member, 2)
        Their nodes, and their mean squared errors in training and validation.
    front_trees_, front_sizes_, front_errors_
        The same for the trees of the best run that beat every smaller one in training. Size 0 is the target's mean.
    history_ : ndarray, (generation, 2)
        The two errors of each generation's best tree in the best run.
    effort_ : ndarray, (3,)
        Trees scored, their nodes, and the nodes that were evaluated to score them.
    """

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Evolve formulas.

        Parameters
        ----------
        X, y
            (sample, input) and (sample,), in time order.
        sample_weight
            (sample,): each sample's weight in every error. A sample of weight 0 is left out altogether.
        """
        # Only fitting needs Numba.
        from pipeline.learners.gp.runs import Samples, run_all

        settings = check(vars(self))
        inputs, target = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        weight = _check_sample_weight(sample_weight, inputs, dtype=np.float64, ensure_non_negative=True)
        used = slice(None) if weight.all() else weight > 0
        inputs = inputs[used]
        target = target[used].astype(np.float64)
        samples = Samples(inputs, target, weight[used], _widened_range(inputs, settings.guard or 0.0))
        seeds = check_random_state(self.random_state).randint(2**63, size=settings.runs, dtype=np.uint64)
        runs = run_all(samples, settings, seeds.tolist())
        self.trees_, self.sizes_, self.errors_ = _columns([run.winner for run in runs[: settings.keep]])
        self.front_trees_, self.front_sizes_, self.front_errors_ = _columns(runs[0].front)
        self.history_ = runs[0].history
        self.effort_ = np.sum([run.effort for run in runs], axis=0)
        self.limits_ = [] if settings.guard is None else _widened_range(target, settings.guard).tolist()
        return self

    def predict_members(self, X: ArrayLike) -> NDArray[np.float64]:
        """Return each winner's prediction, (member, sample), computed in double precision."""
        columns = np.ascontiguousarray(self._inputs(X).T)
        members = np.array([term_values(tree, columns) for tree in self.trees_])
        if not len(self.limits_):
            return members
        low, high = self.limits_
        return np.clip(np.where(np.isnan(members), (low + high) / 2, members), low, high)

    def predict(self, X: ArrayLike) -> NDArray[np.float64]:
        """Return the mean of the winners' predictions, (sample,)."""
        members = self.predict_members(X)
        # NumPy's mean adds in another order when there is one sample, which would change the last digit.
        return np.add.accumulate(members)[-1] / len(members)

    def formulas(
        self, names: Sequence[str] | None = None, *, digits: int = 9, front: bool = False, count: int | None = None
    ) -> list["Formula"]:
        """Return each winner, best first, as simplified `text` and `latex` with the `definitions` that they need.

        Parameters
        ----------
        names
            One for each input; by default the data frame's columns, or x0, x1 and so on. In the text, a name that
            could be misread as anything else stands in double quotes.
        digits
            Significant digits of the numbers.
        front
            Give the front of error against size, smallest first, in place of the winners.
        count
            Give only the first so many, since simplifying takes time.
        """
        from pipeline.learners.formula import simplified, symbols, written

        check_is_fitted(self)
        given = getattr(self, "feature_names_in_", None) if names is None else names
        labels = [f"x{j}" for j in range(self.n_features_in_)] if given is None else [str(name) for name in given]
        if len(labels) != self.n_features_in_:
            raise InputError(f"There are {len(labels)} names for {self.n_features_in_} inputs. Give one for each.")
        trees = self.front_trees_ if front else self.trees_
        return [written(simplified(tree, symbols(len(labels)), self.limits_), labels, digits) for tree in trees[:count]]

    def input_usage(self) -> NDArray[np.float64]:
        """Return the share of the winners whose tree holds each input, (input,)."""
        check_is_fitted(self)
        chosen = [column for tree in self.trees_ for column in term_inputs(tree)]
        return np.bincount(np.array(chosen, np.int64), minlength=self.n_features_in_) / len(self.trees_)


def _widened_range(values: NDArray[np.float64], margin: float) -> NDArray[np.float64]:
    """Return the least and greatest of (sample, ...) values, (2, ...), moved apart by a share of their distance."""
    low, high = values.min(axis=0), values.max(axis=0)
    return np.array([low - margin * (high - low), high + margin * (high - low)])


def _columns(candidates: Sequence[Any]) -> tuple[list[str], NDArray[np.int64], NDArray[np.float64]]:
    """Return the trees, sizes and errors of candidates."""
    trees, sizes, *errors = zip(*candidates, strict=True)
    return list(trees), np.array(sizes), np.array(errors).T
