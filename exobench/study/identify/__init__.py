"""Fitting the plant to logs of a real machine, and planning the motion for such logs."""
