"""Environment variables that keep a user's own settings from changing a result. Libraries read them on import."""

import os

_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def ignore_matplotlib_settings() -> None:
    """Hide a user's matplotlibrc, and a notebook's backend, which may not even be installed here."""
    os.environ["MPLBACKEND"] = "agg"
    os.environ["MATPLOTLIBRC"] = os.devnull


def hold_blas_to_one_thread() -> None:
    """Keep rounding from depending on the number of cores. A job uses its threads to run several fits at once."""
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
