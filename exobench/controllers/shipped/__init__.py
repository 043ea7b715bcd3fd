"""Controllers in the form that goes on a robot: a shared library, an FMU or an ONNX network."""

from pathlib import Path

HEADER = Path(__file__).with_name("exobench.h")
"""What a controller in C or C++ includes."""
