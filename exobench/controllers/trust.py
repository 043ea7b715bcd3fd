"""How far a controller can trust the forecast, tick by tick."""

import math

from pydantic import PositiveFloat

from exobench.settings import Settings
from exobench.signals import Feedback, Forecast

_ERROR_TIME_S = 0.06
_PULL_HIDES = 4.0
_FEEDFORWARD_TOLERANCE = 4.0
_PULL_RISE_S = 0.7
_FEEDFORWARD_RISE_S = 0.35
_FALL_S = 0.06


class TrustSettings(Settings):
    """The scales on which a forecast is doubted."""

    trust_spread_deg: PositiveFloat = 10.0
    """The forecast's spread, or recent error, at which trust halves. Lower gives way sooner."""
    trust_error_deg: PositiveFloat = 3.5
    """The distance between forecast and encoders at which trust halves."""


class Trust:
    """Two weights from 0 to 1 for each joint, which begin at 0.

    The doubt is z² = (σ / σ½)² + (g e / e½)² + (g T ė / e½)², half the joint's own and half the
    mean of all. σ is the forecast's spread, which is as late as the IMUs. e is the forecast less
    the encoders' angle, which is prompt: the straps carry the leg along with its wearer. A leg
    that is pulled towards the forecast shows less of its error, and g = 1 + 4 × pull allows for it.

    `pull` follows 1 / (1 + z⁴), and `feedforward` the same of z / 2: a wrong acceleration costs
    the wearer less than a wrong angle does. Both fall quickly and rise slowly.
    """

    def __init__(
        self, settings: TrustSettings, joints: int, period: float, *, pulls: bool = True
    ) -> None:
        """`pulls` is false for a controller that never pulls towards the forecast's angle."""
        self._pull_hides = _PULL_HIDES if pulls else 0.0
        self._half_spread = math.radians(settings.trust_spread_deg)
        self._half_error = math.radians(settings.trust_error_deg)
        self._pull_rise = -math.expm1(-period / _PULL_RISE_S)
        self._feedforward_rise = -math.expm1(-period / _FEEDFORWARD_RISE_S)
        self._fall = -math.expm1(-period / _FALL_S)
        self.pull = [0.0] * joints
        """The weight of feedback towards the forecast's angle and velocity."""
        self.feedforward = [0.0] * joints
        """The weight of the forecast's acceleration."""
        self.errors = [0.0] * joints
        """e at the last update."""
        self.rates = [0.0] * joints
        """ė at the last update."""

    def update(self, reference: Forecast, feedback: Feedback) -> None:
        """Call it once a tick. A spread that is not finite counts as knowing nothing."""
        doubts = self._doubts(reference, feedback)
        mean = sum(doubts) / len(doubts)
        for joint, own in enumerate(doubts):
            doubt = (own + mean) / 2
            self._follow(self.pull, joint, doubt, self._pull_rise)
            tolerated = doubt / _FEEDFORWARD_TOLERANCE
            self._follow(self.feedforward, joint, tolerated, self._feedforward_rise)

    def indicators(self) -> dict[str, float]:
        """Both weights, as the mean over the joints."""
        joints = len(self.pull)
        return {
            "trust_in_angle": sum(self.pull) / joints,
            "trust_in_acceleration": sum(self.feedforward) / joints,
        }

    def _doubts(self, reference: Forecast, feedback: Feedback) -> list[float]:
        errors = self.errors = (reference.angle - feedback.angle).tolist()
        rates = self.rates = (reference.velocity - feedback.velocity).tolist()
        spreads = [0.0] * len(errors) if reference.spread is None else reference.spread.tolist()
        doubts = []
        for joint, error in enumerate(errors):
            hidden = 1 + self._pull_hides * self.pull[joint]
            distance = hidden * math.hypot(error, _ERROR_TIME_S * rates[joint])
            size = math.hypot(spreads[joint] / self._half_spread, distance / self._half_error)
            doubts.append(size * size)
        return doubts

    def _follow(self, weights: list[float], joint: int, doubt: float, rise: float) -> None:
        wanted = 0.0 if math.isnan(doubt) else 1 / (1 + doubt * doubt)
        change = wanted - weights[joint]
        weights[joint] += change * (rise if change > 0 else self._fall)
