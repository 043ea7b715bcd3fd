"""Searching for the conditions that give the highest peak strap torque."""

from exobench.stress.worst_case.result import Trial, WorstCase
from exobench.stress.worst_case.study import worst_case

__all__ = ["Trial", "WorstCase", "worst_case"]
