"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# A kernel that is passed a literal 0, or an unsigned number, would be compiled again for that type.
int64 = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache the code wherever that is possible."""
    return _compile(function, {})


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, and so compiles and runs without reference counting."""
    return _compile(function, {"_nrt": False})


def _compile(function: Function, extra: dict[str, Any]) -> Function:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **extra}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(**options)(function))
