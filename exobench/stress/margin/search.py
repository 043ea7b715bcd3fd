"""Finding the first unstable delay with few probes."""

import math
from collections.abc import Callable, Iterable

_RATIO = 1.5
_RUNGS = 10


def first_unstable(
    stable: Callable[[int], bool], last: int, suspects: Iterable[int] = ()
) -> int | None:
    """The least count from 0 to `last` that was found unstable, or None.

    A longer delay can be stable again, so it climbs from 0 by a ladder, with `suspects` as
    further rungs, and bisects below the first rung that fails.
    """
    rungs = {math.ceil(last / _RATIO**down) for down in range(_RUNGS)}
    low = -1
    for high in sorted({0, *rungs, *(count for count in suspects if count <= last)}):
        if not stable(high):
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if stable(middle) else (low, middle)
            return high
        low = high
    return None


def first_unstable_near(stable: Callable[[int], bool], last: int, guess: int) -> int | None:
    """The same from a `guess` at the last stable count, in two probes if the guess is right.

    It takes the counts below a stable one to be stable too.
    """
    low = -1
    high = last + 1
    count = min(max(guess, 0), last)
    stride = 1
    while high - low > 1:
        if stable(count):
            low = count
        else:
            high = count
        if high > last:
            count = min(low + stride, last)
        elif low < 0:
            count = max(high - stride, 0)
        else:
            count = (low + high) // 2
        stride *= 2
    return high if high <= last else None
