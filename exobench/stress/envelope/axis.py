"""One key of an envelope, with its values."""

from dataclasses import dataclass
from decimal import Decimal

from exobench.errors import InputError

DELAY = "network.sensor.delay_ms=0:500:25"
LOSS = "network.sensor.loss=0:0.6:0.1"
_MOST_STEPS = 100


@dataclass(frozen=True)
class Axis:
    """One of an envelope's two keys, with its values."""

    key: str
    values: tuple[float, ...]
    """Evenly spaced, from the end that is expected to be easy."""

    @classmethod
    def parse(cls, text: str) -> "Axis":
        """From `KEY=EASY:HARD:STEP`."""
        key, _, span = (part.strip() for part in text.partition("="))
        try:
            # Decimals, so that the third step of 0.1 is the 0.3 that a user would type.
            easy, hard, step = map(Decimal, span.split(":"))
            if not (key and all(abs(float(each)) < 1e15 for each in (easy, hard, step))):
                raise ValueError
            steps = abs((hard - easy) / step)
        except (ArithmeticError, ValueError):
            raise InputError(
                f"{text}: write KEY=EASY:HARD:STEP with a step above zero, as in {DELAY}."
            ) from None
        if steps % 1 if 1 <= steps <= _MOST_STEPS else True:
            raise InputError(
                f"{text}: the range is {float(steps):.6g} steps long."
                f" It must be a whole number of them, from 1 to {_MOST_STEPS}."
            )
        exact = [easy + (hard - easy) * index / steps for index in range(int(steps) + 1)]
        whole = all(value % 1 == 0 for value in exact)
        return cls(key, tuple(int(value) if whole else float(value) for value in exact))
