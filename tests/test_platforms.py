"""Other platforms, played on this one by taking away what they lack."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
BRIEF = ["--set=duration_s=0.5", "--set=require={}", "--set=predictor.name=hold"]

ARM = "import sys; sys.modules.update(ezc3d=None, vqf=None, pybullet=None)"
# Only exobench is misled. The libraries were built for this system, and go on using it.
WINDOWS = """
import builtins, os, signal, sys

class Disguise:
    def __init__(self, module, lacks="", **changed):
        vars(self).update(changed, _module=module, _lacks=lacks.split())
    def __getattr__(self, name):
        if name in self._lacks:
            raise AttributeError(name)
        return getattr(self._module, name)
    def __setattr__(self, name, value):
        setattr(self._module, name, value)

DISGUISED = {
    "sys": Disguise(sys, platform="win32"),
    "signal": Disguise(signal, "SIGKILL SIGHUP SIGALRM SIGPIPE SIGUSR1 alarm setitimer"),
    "os": Disguise(
        os,
        "fork getuid getxattr killpg nice openpty pread pwrite sched_getaffinity set_blocking"
        " setxattr sysconf O_NONBLOCK",
        name="nt",
    ),
}
real_import = builtins.__import__

def windows_import(name, globals=None, *arguments, **options):
    if (globals or {}).get("__name__", "").startswith("exobench."):
        if name in ("termios", "pty", "tty", "fcntl", "resource"):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
        if name in DISGUISED:
            return DISGUISED[name]
    return real_import(name, globals, *arguments, **options)

builtins.__import__ = windows_import
"""
IMPORT_ALL = """
import importlib, pathlib, exobench
root = pathlib.Path(exobench.__file__).parent
for path in sorted(root.rglob("*.py")):
    name = ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")
    try:
        name == "exobench.__main__" or importlib.import_module(name)
    except ModuleNotFoundError:
        print(name)
"""


@pytest.fixture
def python(tmp_path):
    """Runs Python. `startup` is run first, also in each process that it starts."""

    def call(startup, *arguments, **variables):
        (tmp_path / "sitecustomize.py").write_text(startup)
        path = os.pathsep.join([str(tmp_path), str(ROOT)])
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": path} | variables,
            capture_output=True,
            text=True,
            timeout=300,
        )

    return call


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
@pytest.mark.parametrize(
    ("system", "machine"),
    [("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "arm64"), ("win32", "AMD64")],
)
def test_a_platform_gets_one_pybullet_and_only_what_has_wheels(system, machine, version):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    there = {"sys_platform": system, "platform_machine": machine, "python_version": version}
    listed = map(Requirement, project["dependencies"])
    chosen = {each.name for each in listed if each.marker and each.marker.evaluate(there)}
    physics = "pybullet" if (system, version) == ("linux", "3.11") else "pybullet-arm64"
    assert chosen == (set() if machine == "aarch64" else {physics, "ezc3d", "vqf"})


def test_on_windows_only_the_modules_of_serial_ports_do_not_load(python):
    done = python(WINDOWS, "-c", IMPORT_ALL)
    assert done.stdout.split() == [
        "exobench.devices.transports.serial_port",
        "exobench.devices.transports.slcan",
        "exobench.hil.emulation.__main__",
        "exobench.hil.emulation.outlets",
    ], done.stderr


@pytest.mark.parametrize(
    "command",
    [
        "run walk --baseline off",
        "sweep walk --vary network.sensor.loss=0,0.1 --seeds 1 --workers 2",
    ],
)
def test_on_windows_a_simulation_runs(python, command):
    done = python(WINDOWS, "-m", "exobench", *command.split(), *BRIEF)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "command",
    [
        "run bench --emulate --set predictor.name=hold",
        "emulate bench",
        "check bench",
        "plant walk --interface slcan --address COM3",
    ],
)
def test_on_windows_a_command_that_needs_a_port_says_so(python, command):
    done = python(WINDOWS, "-m", "exobench", "hil", *command.split())
    assert done.returncode == 3, done.stderr
    assert "Linux, macOS or WSL" in done.stderr
    assert "Traceback" not in done.stderr


def test_on_arm_every_module_loads_and_a_predictor_and_a_controller_run(python):
    use = """
from exobench.contracts import ControllerContract, PredictorContract
class Forecasting(PredictorContract): predictor = "synergy"
class Controlling(ControllerContract): controller = "computed-torque"
Forecasting().test_forecasts_from_the_first_sample_on()
for name in dir(Controlling):
    name.startswith("test_") and getattr(Controlling(), name)()
"""
    done = python(ARM, "-c", IMPORT_ALL + use)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


@pytest.mark.parametrize(
    ("package", "arguments"),
    [
        ("pybullet", ["run", "walk", *BRIEF]),
        ("vqf", ["run", "walk", "--set=imu.mode=raw", *BRIEF]),
        ("ezc3d", ["inspect", "walk.c3d"]),
    ],
)
def test_on_arm_a_missing_package_is_named(python, tmp_path, package, arguments):
    (tmp_path / "walk.c3d").write_bytes(b"\x02\x50".ljust(1024, b"\0"))
    done = python(f"import sys; sys.modules['{package}'] = None", "-m", "exobench", *arguments)
    assert done.returncode == 2, done.stderr
    assert done.stderr.strip().endswith(f"pip install {package}")


def test_without_vqf_a_sensors_own_orientation_still_serves(monkeypatch):
    from exobench.devices.wire import Reading
    from exobench.errors import InputError
    from exobench.sensors.orientation.vertical import Vertical

    monkeypatch.setitem(sys.modules, "vqf", None)
    assert Vertical(100, "device", None).update(0, Reading(quaternion=(1, 0, 0, 0))) == (0, 0, 1)
    with pytest.raises(InputError, match="pip install vqf"):
        Vertical(100, "device", None).update(0, Reading(gyro=(0, 0, 0), accel=(0, 0, 9.81)))


def test_numba_compiles_where_it_can_keep_no_cache(python, tmp_path):
    """A file in a folder's place stops root too, which permissions would not."""
    package = tmp_path / "exobench"
    shutil.copytree(ROOT / "exobench", package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    use = """
import numpy as np
from exobench.predictors.takens.newton import extrapolate
print(root, extrapolate.stats.cache_path, extrapolate(np.ones(3), np.ones((2, 2)), np.arange(1)))
"""
    done = python("", "-c", IMPORT_ALL + use, **nowhere)
    assert done.returncode == 0, f"Import njit from exobench.jit.\n{done.stderr}"
    assert done.stdout.strip() == f"{package} None [[1.]]"
