"""The estimator's settings, and their check. The kernel trusts them, and would write out of bounds on bad ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveInt,
    TypeAdapter,
    ValidationError,
    model_validator,
    with_config,
)

from pipeline.config.base import suggestion
from pipeline.errors import InputError
from pipeline.learners.gp._language import NAMES

_Share = Annotated[float, Field(ge=0, le=1)]
_Depth = Annotated[int, Field(ge=0, le=30_000)]


@with_config(ConfigDict(allow_inf_nan=False))
@dataclass(kw_only=True, eq=False, repr=False)
class Settings:
    """The arguments of `GeneticProgramming`, which documents them. Only `check` enforces their types and limits."""

    population: Annotated[int, Field(ge=2)] = 200
    generations: NonNegativeInt = 30
    runs: PositiveInt = 20
    keep: PositiveInt | None = None
    functions: Annotated[tuple[str, ...], Field(min_length=1)] = ("add", "sub", "mul", "sin", "cos")
    constants: tuple[float, float] = (-2.0, 2.0)
    whole_constants: bool = False
    constant_share: _Share | None = 0.2
    initial_depth: tuple[_Depth, _Depth] = (1, 3)
    mutation_depth: tuple[_Depth, _Depth] = (0, 2)
    max_depth: _Depth = 8
    max_size: Annotated[int, Field(ge=1, le=5000)] = 25
    tournament: PositiveInt = 4
    distinct: bool = True
    crossover: _Share = 0.6
    mutation: _Share = 0.39
    insertion: _Share = 0.3
    point_mutation: _Share = 0.5
    inner_crossover: _Share = 0.9
    inner_mutation: _Share = 0.5
    refinement: _Share = 0.0
    scaling: bool = True
    tuning: NonNegativeInt = 5
    parsimony: NonNegativeFloat = 0.0003
    batch: Annotated[int, Field(ge=32)] | None = 4096
    validation: NonNegativeFloat = 0.2
    gap: NonNegativeInt = 0
    rotate: bool = True
    choice: Literal["training", "validation", "agreement"] = "validation"
    tolerance: NonNegativeFloat = 0.1
    guard: NonNegativeFloat | None = 0.25
    threads: PositiveInt = 1
    random_state: Any = None

    @property
    def rotates(self) -> bool:
        """Whether runs validate on different blocks. Those that compete to be kept need the same one."""
        return self.rotate and self.keep is None and self.runs > 1

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        for name in self.functions:
            if name not in NAMES:
                raise ValueError(f"unknown function '{name}'; {suggestion(name, NAMES)}")
        for name in ("constants", "initial_depth", "mutation_depth"):
            low, high = getattr(self, name)
            if low > high:
                raise ValueError(f"{name} runs from {low:g} down to {high:g}; swap them")
        if self.crossover + self.mutation > 1 + 1e-9:
            raise ValueError("crossover and mutation add up to more than 1; lower one of them")
        if self.refinement and not {"add", "mul"} <= set(self.functions):
            raise ValueError("refinement builds sums and products; put add and mul in functions, or set it to 0")
        if self.choice == "agreement" and not self.validation:
            raise ValueError("choice 'agreement' needs samples to validate on; set validation above 0")
        if self.validation > 1 and self.validation % 1:
            raise ValueError("validation must be a share below 1 or a whole number of samples")
        return self


_CHECKER = TypeAdapter(Settings)


def check(arguments: Mapping[str, Any]) -> Settings:
    """Return the settings, or say what is wrong with the first bad one. Names that are no settings are ignored."""
    try:
        return _CHECKER.validate_python(arguments)
    except ValidationError as error:
        fault = error.errors()[0]
        place = f"{fault['loc'][0]}={fault['input']!r}: " if fault["loc"] else ""
        raise InputError(f"Genetic programming: {place}{fault['msg'].removeprefix('Value error, ')}.") from None
