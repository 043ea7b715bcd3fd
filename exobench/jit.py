"""Numba's compiler, for an install to which the user may not be able to write."""

from collections.abc import Callable
from typing import Any

import numba


def njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, but where no cache can be kept, each process compiles for itself.

    Numba tries NUMBA_CACHE_DIR, the source's folder and the user's home, and then raises an error.
    A shared temporary folder is no way out, since whoever writes to a cache can run code.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(**options)(function)
        except RuntimeError:
            uncached: dict[str, Any] = options | {"cache": False}
            return numba.njit(**uncached)(function)

    return decorate
