"""The config's ``outside``: others' forecasts, which are shown and scored beside the outlook."""

from typing import Any, Literal, Self

from pydantic import model_validator

from pipeline.config.base import Years, check_path
from pipeline.config.predictors import Labelled

NMME = "nmme"
# The entry that a live run has unless it is removed.
DEFAULT_OUTSIDE = {NMME: {"source": NMME}}


class Outside(Labelled):
    """The forecasts of one or more outside models, from a provider or from a table. A path wins over a source."""

    source: Literal["nmme"] | None = None
    """`nmme` for the North American Multi-Model Ensemble, from NOAA CPC."""
    path: str | None = None
    """A table with the columns `init`, `lead` and `value`, and optionally `model` and `region`."""
    base_period: Years | None = None
    """The first and last year against which the table gives its anomalies, such as `[1991, 2020]`. They are then moved
    to our base period. Without this key they are taken to be on it already."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_text(cls, values: Any) -> Any:
        if isinstance(values, str):
            raise ValueError(f"write {{source: {NMME}}} for the provider, or {{path: {values}}} for a table")
        return values

    @model_validator(mode="after")
    def _check_given(self) -> Self:
        check_path(self.path)
        if self.path is None and self.source is None:
            raise ValueError("give a source or a path")
        if self.path is None and self.base_period:
            raise ValueError("base_period describes a table, and the provider's own is known; remove it")
        return self

    def name(self, key: str) -> str:
        """Return what readers call the entry that the config has under a `key`."""
        return self.label or ("NMME" if key == NMME else key.replace("_", " "))


def check_outside(entries: dict[str, Outside]) -> None:
    """Refuse a second entry for the provider, which would count twice in the consensus."""
    asking = [name for name, entry in entries.items() if entry.path is None]
    if len(asking) > 1:
        raise ValueError(f"outside: '{asking[0]}' and '{asking[1]}' are both NMME; set one of them to null")
