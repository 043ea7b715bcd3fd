import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import exobench
from exobench import InputError
from exobench.cli.main import app
from exobench.contracts import ControllerContract

SHORT = {"duration_s": 1, "predictor.name": "hold"}


def source(step, head="", description="EXOBENCH_VERSION", create=""):
    return f"""#include <exobench.h>
    {head}
    static const exobench_description description = {{{description}}};
    const exobench_description *exobench_describe(void) {{ return &description; }}
    const char *exobench_create(const exobench_setup *setup, void **state) {{ {create} return 0; }}
    const char *exobench_step(void *state, const exobench_inputs *in, double *torque, double *log)
    {{ torque[0] = torque[1] = 0; {step} return 0; }}
    void exobench_destroy(void *state) {{}}
    """


FAILING = source(
    "if (mode == 1 && in->time > 4.5) *(volatile int *)0 = 0; while (mode == 2) sleep(1);",
    '#include <unistd.h>\nstatic int mode; static exobench_parameter p[] = {{"mode", 0}, {0, 0}};',
    "EXOBENCH_VERSION, p",
    "mode = setup->parameters[0];",
)


class TestC(ControllerContract):
    example = "pid.c"

    @pytest.fixture(autouse=True)
    def build(self, compiled):
        self.controller = compiled(self.example, "-Wall", "-Wextra", "-pedantic", "-Werror")


class TestCpp(TestC):
    example = "follow_straps.cpp"


def test_c_gives_the_same_run_as_python(compiled, same_run_as_python):
    difference, found, wanted = same_run_as_python({"controller.name": str(compiled("pid.c"))})
    assert difference < 1e-9
    name = "controller/integral_nm/value"
    assert found[name] == pytest.approx(wanted[name], abs=1e-9)


def test_the_cpp_example_relieves_the_wearer(compiled, record):
    path = compiled("follow_straps.cpp", "-Wall", "-Wextra", "-pedantic", "-Werror")
    keys = SHORT | {"controller.name": str(path), "duration_s": 2}
    with pytest.raises(InputError, match=r"follow_straps\.so needs strap_torque.*force_sensor"):
        record(keys)
    keys["force_sensor.enabled"] = True
    on, off = (record(keys | {"controller.parameters.gain": gain})[1] for gain in (1, 0))
    assert on["straps/torque"].std() < 0.8 * off["straps/torque"].std()
    with pytest.raises(InputError, match="exobench_create failed: filter_hz must be above 0"):
        record(keys | {"controller.parameters.filter_hz": 0})


def test_every_input_arrives_where_the_header_says(compiled, made, tick):
    places = {
        "time": 0.5,
        "feedback_time": 0.25,
        "reference_angle[1]": 0.02,
        "reference_velocity[0]": 0.03,
        "reference_acceleration[1]": 0.06,
        "reference_spread[0]": 0.07,
        "angle[1]": 0.10,
        "velocity[0]": 0.11,
        "strap_torque[1]": 0.14,
        "drive_torque[0]": 0.15,
        "pressure[3]": 24,
        "channels[0]": 700,
        "channels[1]": 1,
    }
    names = "".join(f'"v{k}", ' for k in range(len(places)))
    head = f'static const char *n[] = {{"grf_r", "angle", "contact_r", 0}}, *l[] = {{{names} 0}};'
    step = "".join(f"log[{k}] = in->{place};" for k, place in enumerate(places))
    controller = made(compiled(source(step, head, "EXOBENCH_VERSION, 0, n, l")))
    controller.command(*tick)
    assert controller.needs == ("grf_r", "angle", "contact_r")
    assert list(controller.indicators().values()) == list(places.values())
    controller.command(*tick[:2], tick[2]._replace(strap_torque=None))
    assert "v8" not in controller.indicators()


def test_a_cpp_singleton_starts_afresh(compiled, made, tick):
    head = "inline int &calls() { static int count; return count; }"
    path = compiled(source("torque[0] = ++calls();", head), language="cpp")
    assert [made(path).command(*tick)[0] for _ in range(3)] == [1, 1, 1]


def test_a_library_beside_it_is_found_and_starts_afresh(compiled, made, tick, tmp_path):
    helper = compiled("static int n;\nint calls(void) { return ++n; }", "-Wl,-soname,libcount.so")
    main = compiled(
        source("torque[0] = calls();", "int calls(void);"), helper, "-Wl,-rpath,$ORIGIN"
    )
    (tmp_path / "libmain.so.1").write_bytes(main.read_bytes())
    (tmp_path / "libmain.so").symlink_to("libmain.so.1")
    with pytest.raises(InputError, match=r"cannot be loaded: libcount\.so: cannot open"):
        made(tmp_path / "libmain.so")
    (tmp_path / "libcount.so").write_bytes(helper.read_bytes())
    for _ in range(2):
        controller = made(tmp_path / "libmain.so")
        assert controller.command(*tick)[0] == 1
        controller.close()


def test_a_path_starts_at_the_scenario_and_may_be_a_link(compiled, tmp_path):
    (tmp_path / "blob").write_bytes(compiled("pid.c").read_bytes())
    (tmp_path / "pid.so").symlink_to("blob")
    (tmp_path / "s.toml").write_text('controller.name = "pid.so"')
    assert exobench.load_scenario(tmp_path / "s.toml").controller.name == str(tmp_path / "pid.so")


def test_a_torque_that_is_not_written_is_not_zero(compiled, made, tick):
    path = compiled(source("").replace("torque[0] = torque[1] = 0", "torque[0] = 1"))
    assert np.isnan(made(path).command(*tick)).tolist() == [False, True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: b"MZ" + data[2:], "built for Windows, but this is"),
        (lambda data: b"\xcf\xfa\xed\xfe" + data[4:], "built for macOS, but this is"),
        (lambda data: data[:18] + b"\x28\0" + data[20:], "built for 32-bit ARM, but this is"),
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: b"", "not a shared library"),
    ],
)
def test_a_file_that_cannot_run_here_is_named(compiled, made, tmp_path, change, message):
    (tmp_path / "bad.so").write_bytes(change(compiled("pid.c").read_bytes()))
    with pytest.raises(InputError, match=message):
        made(tmp_path / "bad.so")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (source("").replace("void exobench_destroy", "void end"), "no function exobench_destroy"),
        (source("", description="2"), "version 2 of exobench.h, but this release knows version 1"),
        (source("gone();", "void gone(void);"), "undefined symbol: gone"),
        (source('return "too hot";'), r"At 0\.500 s .* stopped the run: too hot"),
    ],
    ids=["function", "version", "symbol", "step"],
)
def test_a_faulty_library_is_named(compiled, made, tick, text, message):
    with pytest.raises(InputError, match=message):
        made(compiled(text)).command(*tick)


def test_wrong_names_are_explained(compiled, made):
    with pytest.raises(InputError, match=r"parameters\.kpp is not .* Did you mean kp"):
        made(compiled("pid.c"), parameters={"kpp": 1})
    with pytest.raises(InputError, match="must first be built"):
        made("pid.c")
    with pytest.raises(InputError, match=r"a predictor cannot be a \.so file"):
        exobench.load_scenario("walk", {"predictor.name": str(compiled("pid.c"))})


def test_a_crash_or_a_hang_costs_a_study_one_cell(compiled, tmp_path, plain, monkeypatch):
    monkeypatch.setattr("exobench.stress.workers.pool.STALL_S", 8.0)
    keys = SHORT | {"controller.name": str(compiled(FAILING)), "duration_s": 4.6}
    vary = {"controller.parameters.mode": [1, 2, 0]}
    exobench.sweep(plain["walk"], vary, overrides=keys, out=tmp_path, workers=2, report=False)
    rows = (tmp_path / "results.csv").read_text().splitlines()[1:]
    for row, words in zip(
        rows, ("crashed its process (SIGSEGV)", "hung", "Strap torque"), strict=True
    ):
        assert words in row


def test_a_run_that_crashed_stays_readable(compiled, tmp_path, plain):
    keys = ["duration_s=6", "predictor.name=hold", "controller.parameters.mode=1"]
    sets = [f"--set={key}" for key in (*keys, f"controller.name={compiled(FAILING)}")]
    command = [sys.executable, "-m", "exobench", "run", plain["walk"], *sets, "--out", tmp_path]
    assert subprocess.run(command, capture_output=True).returncode == -11
    result = exobench.load_result(tmp_path)
    assert result.status == "incomplete" and not result.passed
    assert result.joints["hip_r"].strap_rms_nm > 1


def test_the_bench_runs_it_and_nothing_stored_loads_it(compiled, tmp_path, first_release):
    mark = tmp_path / "loaded"
    head = f"""#include <stdio.h>
    __attribute__((constructor)) static void mark(void) {{ fclose(fopen("{mark}", "w")); }}"""
    named = {"controller.name": str(compiled(source("torque[0] = 1;", head)))}
    exobench.load_scenario("bench", named)
    assert not mark.exists()
    keys = SHORT | named | {"hil.calibration": None}
    ran = exobench.run_bench("bench", keys, emulate=True, out=tmp_path / "a", report=False)
    assert ran.status == "complete"
    mark.unlink()
    exobench.load_result(ran.folder)
    exobench.export(ran.folder, tmp_path / "a.csv")
    with pytest.raises(InputError, match="runs no code that a folder names"):
        exobench.replay(ran.folder, out=tmp_path / "b")
    assert not mark.exists()
    again = exobench.replay(ran.folder, named, out=tmp_path / "b", report=False)
    assert again.joints == ran.joints


def test_the_header_command_prints_where_it_is():
    def printed(*options):
        return CliRunner().invoke(app, ["header", *options]).stdout.strip()

    assert "#define EXOBENCH_VERSION 1" in Path(printed()).read_text()
    assert Path(printed("--folder"), "exobench.h") == Path(printed())
    assert json.loads(printed("--json"))["header"] == printed()
