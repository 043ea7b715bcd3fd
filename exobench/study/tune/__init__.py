"""Tuning settings with a particle swarm, on a recording or in the closed loop."""
