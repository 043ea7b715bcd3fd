"""Searching for the conditions that give the highest peak strap torque."""

from exobench.stress.worst_case.study import WorstCase, worst_case

__all__ = ["WorstCase", "worst_case"]
