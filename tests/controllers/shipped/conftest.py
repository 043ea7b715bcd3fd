import shutil
import subprocess
from pathlib import Path

import numpy as np
import onnx
import pytest

from exobench import ControllerSetup, Feedback, Forecast, load_scenario
from exobench.controllers.shipped import HEADER
from exobench.scenarios.classes import create

EXAMPLES = Path(__file__).parents[3] / "examples/compiled"


@pytest.fixture(scope="session")
def compiled(tmp_path_factory, unavailable):
    """Builds a library from an example's name, or from source text."""
    if not (shutil.which("cc") and shutil.which("c++")):
        unavailable("no C and C++ compiler")
    built = {}

    def build(source, *options, language="c"):
        if (source, options) not in built:
            folder = tmp_path_factory.mktemp("library")
            path = EXAMPLES / source[:50]
            if "\n" in source:
                path = folder / f"mine.{language}"
                path.write_text(source)
            out = folder / f"{path.stem}.so"
            compiler = "cc" if path.suffix == ".c" else "c++"
            command = [compiler, "-shared", "-fPIC", "-ffp-contract=off", "-I", HEADER.parent]
            subprocess.run([*command, path, *options, "-o", out], check=True)
            built[source, options] = out
        return built[source, options]

    return build


@pytest.fixture(scope="session")
def network(tmp_path_factory):
    """Saves a graph that is written in ONNX's text form."""

    def save(graph):
        path = tmp_path_factory.mktemp("network") / "net.onnx"
        onnx.save(onnx.parser.parse_model(f'<ir_version: 8, opset_import: ["":17]> {graph}'), path)
        return path

    return save


@pytest.fixture
def made():
    """Makes the controller of a file, as a scenario would. It drives hip_r and knee_r."""
    instances = []

    def make(path, **keys):
        table = {f"controller.{key}": value for key, value in {"name": str(path), **keys}.items()}
        setup = ControllerSetup(("hip_r", "knee_r"), 0.002, None)
        instances.append(create(load_scenario("walk", table).controller, setup))
        return instances[-1]

    yield make
    for each in instances:
        each.close()


@pytest.fixture
def tick():
    """A controller's inputs, with a different number in each place."""
    a = np.arange(1.0, 17).reshape(8, 2) / 100
    channels = {"contact_r": 1.0, "grf_r": 700.0}
    feedback = Feedback(0.25, a[4], a[5], np.arange(21.0, 25), a[6], a[7], channels)
    return 0.5, Forecast(*a[:4]), feedback


@pytest.fixture
def same_run_as_python(record):
    """The largest difference in angle, in rad, between a run of these keys and one of pid.py."""

    def compare(keys, common=None):
        short = {"duration_s": 1.5, "predictor.name": "hold", **(common or {})}
        _, wanted = record(short | {"controller.name": f"{EXAMPLES}/pid.py:Pid"})
        assert abs(wanted["controller/integral_nm/value"]).max() > 0.5
        differences = []
        for _ in range(2):  # The second would show what the first left behind.
            result, found = record(short | keys)
            assert result.status == "complete"
            differences.append(abs(found["exo/angle"] - wanted["exo/angle"]).max())
        print(f"Largest difference: {max(differences):.2g} rad")
        return max(differences), found, wanted

    return compare
