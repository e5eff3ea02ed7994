"""How the search is compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core import cgutils

from pipeline.learners import terms

# Numba's type stubs lack some of the options used here, and do not know that an intrinsic hides its first argument.
njit: Any = numba.njit
intrinsic: Any = numba.extending.intrinsic

# Functions that only the kernel calls allocate nothing, so they can do without Numba's atomic reference counts.
_INNER = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
compiled: Any = njit(**_INNER)
inlined: Any = njit(**_INNER, forceinline=True)
allocating: Any = njit(**_INNER | {"_nrt": True})


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function on its first call, and keep the result on disk.

    Numba watches only the function's own file. The cache is named after the function, so a digest of all the
    search's files in that name keeps a changed callee from running as its old self.
    """
    sources = b"".join(
        path.read_bytes() for path in [*sorted(Path(__file__).parent.glob("_*.py")), Path(terms.__file__)]
    )
    function.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:12]
    return njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)


@intrinsic
def copy(_: Any, target: Any, to: Any, source: Any, start: Any, count: Any) -> Any:
    """Do ``target.flat[to : to + count] = source.flat[start : start + count]`` for separate arrays, without checks."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        places = [
            builder.gep(context.make_array(target)(context, builder, array).data, [offset])
            for array, offset in (arguments[:2], arguments[2:4])
        ]
        size = context.get_abi_sizeof(context.get_data_type(target.dtype))
        cgutils.raw_memcpy(builder, places[0], places[1], arguments[4], size)

    return types.void(target, types.intp, target, types.intp, types.intp), generate
