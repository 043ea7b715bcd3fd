"""Tuning settings with a particle swarm, on a recording or in the closed loop."""

from exobench.study.tune.closed_loop import tune_loop
from exobench.study.tune.on_recording import tune
from exobench.study.tune.result import Tuning

__all__ = ["Tuning", "tune", "tune_loop"]
