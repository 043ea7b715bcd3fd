"""The methods of Table 1 in Duan et al. (2017), each a choice of stages."""

from pydantic import Field

from exobench.predictors.stepwise import Stepwise, Track
from exobench.predictors.takens import Takens
from exobench.predictors.takens.analogy import gaussian_weights
from exobench.predictors.takens.newton import Newton
from exobench.signals import Vector


class Nhgo(Stepwise):
    """A parabola from a high-gain observer's velocity and acceleration (Duan 2017).

    It needs no history, but amplifies noise and is useless beyond a few samples ahead.
    """

    def _track(self) -> Track:
        return Newton(self.setup.sample_period)


class Gw(Takens):
    """`takens`, with Gaussian weights on the newest samples of a window (Duan 2017)."""

    class Settings(Takens.Settings):
        gaussian_width: float = Field(4.0, ge=0.1, le=1000)
        """Samples back at which the weight has fallen to 0.61 (Q)."""

    def _weights(self, embedding: int) -> Vector:
        return gaussian_weights(embedding, self.settings.gaussian_width)


class GwOc(Gw):
    """`gw`, with each neighbour shifted to start at the newest angle (Duan 2017)."""

    offset_correction = True


class GwOcFb(GwOc):
    """`gwoc`, with its last one-step error fed back (Duan 2017)."""

    feedback = True


class GwOcKc(GwOc):
    """`gwoc`, fused with a forecast from the other leg's history (Duan 2017)."""

    other_leg = "fused"


class GwOcFbKc(GwOcFb):
    """`gwocfb`, fused with a forecast from the other leg's history (Duan 2017)."""

    other_leg = "fused"


class GwOcUs(GwOc):
    """`gwoc`, searching both legs' histories as one (Duan 2017)."""

    other_leg = "united"


class GwOcFbUs(GwOcFb):
    """`gwocfb`, searching both legs' histories as one (Duan 2017)."""

    other_leg = "united"


class GwOcKcNhgo(GwOcKc):
    """`gwoc-kc`, fused with `nhgo` (Duan 2017)."""

    newton = True


class GwOcUsNhgo(GwOcUs):
    """`gwoc-us`, fused with `nhgo` (Duan 2017)."""

    newton = True


class GwOcFbKcNhgo(GwOcFbKc):
    """`gwocfb-kc`, fused with `nhgo` (Duan 2017)."""

    newton = True


class GwOcFbUsNhgo(GwOcFbUs):
    """`gwocfb-us`, fused with `nhgo` (Duan 2017)."""

    newton = True
