"""Scenario files: their schema, reading and writing them, and building a Simulation."""
