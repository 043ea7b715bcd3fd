import math
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import fmpy
import pytest
from fmpy.fmi2 import FMU2Slave
from pytest import approx

from exobench import InputError
from exobench.contracts import ControllerContract

PID = """
from {tool} import Fmi{n}Causality as Causality, Fmi{n}Slave, Fmi{n}Variability, {real} as Real

INTEGRAL = dict(hip_r=0.0, knee_r=0.0)  # It would outlast a run, like a static variable.

class Pid(Fmi{n}Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.kp, self.time = 100.0, 0.0
        if {n} == 3:
            self.register_variable(Real("time", causality=Causality.independent))
        fixed = Fmi{n}Variability.fixed
        self.register_variable(Real("kp", causality=Causality.parameter, variability=fixed))
        for name in "angle", "velocity", "reference_angle", "reference_velocity", "torque":
            for joint in INTEGRAL:
                setattr(self, name + "_" + joint, 0.0)
                causality = Causality.output if name == "torque" else Causality.input
                self.register_variable(Real(name + "_" + joint, causality=causality))

    def do_step(self, time, period):
        v = vars(self)
        for j in INTEGRAL:
            error = v["reference_angle_" + j] - v["angle_" + j]
            INTEGRAL[j] += 50 * period * error
            damper = 3 * (v["reference_velocity_" + j] - v["velocity_" + j])
            v["torque_" + j] = self.kp * error + damper + INTEGRAL[j]
        return True
"""
ARRAYS = """
import numpy as np
from pythonfmu3 import Boolean, Dimension, Float64, Fmi3Slave
from pythonfmu3 import Fmi3Causality as Causality, Fmi3Variability as Variability

class Arrays(Fmi3Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.time, self.contact_r = 0.0, False
        self.register_variable(Float64("time", causality=Causality.independent))
        discrete = dict(causality=Causality.input, variability=Variability.discrete)
        self.register_variable(Boolean("contact_r", **discrete))
        for name, causality in ("u", "input"), ("y", "output"), ("k", "parameter"):
            setattr(self, name, np.zeros(2))
            options = dict(causality=Causality[causality], dimensions=[Dimension(start="2")])
            fixed = dict(variability=Variability.fixed) if name == "k" else {}
            self.register_variable(Float64(name, **options, **fixed))

    def set_float64(self, references, values):  # Its own fails on arrays with NumPy 2.4.
        setattr(self, self.vars[references[0]].name, np.array(values))

    def do_step(self, time, period):
        self.y = np.array(self.k) * self.u + self.contact_r
        return True
"""
# In static variables, like the code that Simulink generates: y1 = k u1, y2 = u2, and the clock.
STATIC = r"""
#include <stddef.h>
typedef void (*logger)(void *, const char *, int, const char *, const char *, ...);
static double v[8] = {0, 0, 0, 0, 1};
static logger say;
void *fmi2Instantiate(char *n, int t, char *g, char *r, logger *calls) { say = *calls; return v; }
int fmi2SetReal(void *c, unsigned *i, size_t n, double *x) { while (n--) v[i[n]] = x[n]; return 0; }
int fmi2GetReal(void *c, unsigned *i, size_t n, double *x) { while (n--) x[n] = v[i[n]]; return 0; }
int fmi2ExitInitializationMode(void *c) { v[7] = v[0]; return 0; }
int fmi2DoStep(void *c, double time, double period) {
    if (v[4] < 0) { say(0, "mine", 3, "error", "the gain is %g", v[4]); return 3; }
    v[2] = v[4] * v[0]; v[3] = v[1]; v[5] = time; v[6]++;
    return 0;
}
"""
VARIABLES = [
    ("u1", "input", "deg"),
    ("u[2]", "input", ""),
    ("y1", "output", "N*m"),
    ("torque_knee_r", "output", ""),
    ("pid.k", "parameter", ""),
    ("clock", "output", ""),
    ("log.calls", "output", ""),
    ("first", "output", ""),
]
TABLE = {"angle_hip_r": "u1", "velocity_knee_r": "u[2]", "torque_hip_r": "y1"}


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    """Has an outside tool build an FMU."""
    built = {}

    def export(tool, text):
        if text not in built:
            folder = tmp_path_factory.mktemp("fmu")
            (folder / "model.py").write_text(text)
            command = [sys.executable, "-m", tool, "build", "-f", "model.py"]
            subprocess.run(command, cwd=folder, check=True)
            built[text] = next(folder.glob("*.fmu"))
        return built[text]

    return export


@pytest.fixture(params=[("pythonfmu", 2, "Real"), ("pythonfmu3", 3, "Float64")], ids=["2", "3"])
def pid(request, exported):
    tool, version, real = request.param
    return exported(tool, PID.format(tool=tool, n=version, real=real))


@pytest.fixture
def static(compiled, tmp_path):
    def pack(platform=fmpy.platform, kind="CoSimulation"):
        idle = [name for name in dir(FMU2Slave) if name[:4] == "fmi2" and name + "(" not in STATIC]
        binary = compiled(STATIC + "".join(f"int {name}() {{ return 0; }}\n" for name in idle))
        variables = "".join(
            f'<ScalarVariable name="{name}" valueReference="{k}" causality="{causality}"'
            f' variability="{"fixed" if causality == "parameter" else "continuous"}">'
            f'<Real unit="{unit}"/></ScalarVariable>'
            for k, (name, causality, unit) in enumerate(VARIABLES)
        )
        with zipfile.ZipFile(tmp_path / "mine.fmu", "w") as archive:
            archive.write(binary, f"binaries/{platform}/mine{fmpy.sharedLibraryExtension}")
            archive.writestr(
                "modelDescription.xml",
                '<fmiModelDescription fmiVersion="2.0" modelName="mine" guid="1">'
                f'<{kind} modelIdentifier="mine"/><ModelVariables>{variables}</ModelVariables>'
                "<ModelStructure/></fmiModelDescription>",
            )
        return tmp_path / "mine.fmu"

    return pack


class TestFmu(ControllerContract):
    @pytest.fixture(autouse=True)
    def build(self, pid):
        self.controller = pid


def test_it_gives_the_same_run_as_python(pid, same_run_as_python):
    assert same_run_as_python({"controller.name": str(pid)})[0] < 1e-9
    assert not [entry for entry in sys.path if Path(entry).name == "resources"]


def test_a_table_gives_names_units_and_signs(static, made, tick):
    table = TABLE | {
        "velocity_knee_r": {"name": "u[2]", "unit": "rpm", "sign": -1},
        "torque_knee_r": {"unit": "mNm"},
    }
    controller = made(static(), variables=table, **{"parameters.pid.k": 2})
    assert controller.needs == ("angle", "velocity")
    assert controller.command(*tick) == approx([2 * math.degrees(0.09), -0.12 * 30 / math.pi / 1e3])


def test_an_input_may_stay_constant(static, made, tick):
    table = {"time": {"name": "u1", "unit": "ms"}, "torque_hip_r": "y1"}
    controller = made(static(), variables=table, parameters={"u[2]": 7})
    assert (controller.needs, controller.command(*tick)) == ((), approx([500, 7]))


def test_each_instance_starts_afresh_at_its_first_tick(static, made, tick):
    path = static()
    for _ in range(2):
        controller = made(path, variables=TABLE)
        for time in (0.5, 0.502, 0.6):
            controller.command(time, *tick[1:])
        wanted = {"clock": 0.504, "log_calls": 3, "first": math.degrees(0.09)}
        assert controller.indicators() == approx(wanted)


def test_arrays_and_switches_of_fmi_3(exported, made, tick):
    names = ("angle_knee_r", "u[1]"), ("strap_torque_hip_r", "u[2]")
    table = dict(names, torque_hip_r="y[1]", torque_knee_r="y[2]")
    controller = made(exported("pythonfmu3", ARRAYS), variables=table, parameters={"k": [2, 3]})
    assert set(controller.needs) == {"angle", "strap_torque", "contact_r"}
    assert controller.command(*tick) == approx([1.2, 1.39])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variables": {}}, "has no output torque_hip_r, for the torque at hip_r"),
        ({"variables": {"torque_hip_r": "y1", "angle_hip_r": "u1"}}, "the input u[2], which"),
        ({"variables": TABLE | {"angle_hip_r": "u3"}}, "has no input u3. Choose from: u1"),
        ({"variables": TABLE | {"angle_knee_r": "u1"}}, "u1 already takes angle_hip_r"),
        ({"variables": TABLE | {"angle_hip_r": {"name": "u1", "unit": "N.m"}}}, "rad, deg, rev"),
        ({"variables": TABLE | {"angle_hip_r": {"sign": 2}}}, "variables.angle_hip_r.sign is 2"),
        (
            {"variables": {"angle_hip_l": "u1", "time": "u[2]", "torque_hip_r": "y1"}},
            "reads angle_hip_l, but the plant drives only hip_r, knee_r",
        ),
        ({"parameters": {"k": 1}}, "parameters.k is not a parameter"),
        ({"parameters": {"pid.k": "high"}}, "the FMU takes 1 Real"),
        ({"parameters": {"pid.k": -1}}, "(error). It says: the gain is -1"),
    ],
)
def test_a_misfit_is_named(static, made, tick, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        made(static(), **{"variables": TABLE} | keys).command(*tick)


def test_an_input_that_nothing_feeds_is_refused(static, record):
    table = {"velocity_knee_r": "u[2]", "torque_hip_r": "y1"}
    with pytest.raises(InputError, match=r"mine\.fmu needs u1.*\[controller\.variables\]"):
        record({"controller.name": str(static()), "controller.variables": table})


def test_a_file_that_cannot_run_here_is_named(static, made, monkeypatch):
    with pytest.raises(InputError, match="only for win32"):
        made(static(platform="win32"), variables=TABLE)
    with pytest.raises(InputError, match="not a co-simulation FMU"):
        made(path := static(kind="ModelExchange"))
    path.write_text("version https://git-lfs")
    with pytest.raises(InputError, match="not a readable FMU"):
        made(path)
    monkeypatch.setitem(sys.modules, "fmpy", None)
    with pytest.raises(InputError, match=r'pip install "exobench\[fmu\]"'):
        made(path)


def test_a_fixed_step_must_divide_the_period(exported, made, tmp_path):
    with (
        zipfile.ZipFile(exported("pythonfmu3", ARRAYS)) as old,
        zipfile.ZipFile(tmp_path / "slow.fmu", "w") as new,
    ):
        text = old.read("modelDescription.xml").decode()
        text = text.replace("<CoSimulation", '<CoSimulation fixedInternalStepSize="0.01"')
        new.writestr("modelDescription.xml", text)
    with pytest.raises(InputError, match=r"Set rates\.control_hz = 100\."):
        made(Path(new.filename))
