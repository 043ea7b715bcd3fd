"""Metrics, the verdict and the pages, all made from run.h5 alone."""
