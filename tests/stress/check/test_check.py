import json
from xml.etree import ElementTree

import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

import exobench
from exobench import InputError
from exobench.cli import check as command
from exobench.scenarios.build import resolve
from exobench.stress.check import check
from exobench.stress.check.collect import collect, copy_standard

SHORT = 'duration_s = 1.2\npredictor.name = "hold"\n'
GOOD = SHORT + "require.max_strap_peak_nm = 500\n"
STRICT = SHORT + "require.max_strap_peak_nm = 0\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    app.command()(command.check)
    return lambda *arguments: CliRunner().invoke(app, [*arguments, "--workers", "1"])


def test_bad_files_hide_no_result(cli, tmp_path):
    files = {"a.toml": "= x", "b.toml": GOOD, "c.toml": SHORT, "d/<&\x1b.TOML": STRICT}
    write(tmp_path, files | {"e.toml": SHORT + "require.max_lag_ms = {}"})
    done = cli(".", "gone", "--seeds", "2", "--set", "seed=4", "--junit", "out/j.xml", "--json")
    cases = json.loads(done.stdout)["cases"]
    assert done.exit_code == 2
    assert [(case["scenario"][0], case["seed"], case["verdict"]) for case in cases] == [
        ("g", None, "ERROR"),
        ("a", None, "ERROR"),
        ("b", 4, "PASS"),
        ("b", 5, "PASS"),
        ("c", None, "ERROR"),
        ("d", 4, "FAIL"),
        ("d", 5, "FAIL"),
        ("e", None, "ERROR"),
    ]
    alone = exobench.run("b.toml", {"seed": 5}, report=False)
    assert cases[3]["metrics"]["strap_peak_nm.hip_r"] == alone.joints["hip_r"].strap_peak_nm
    suite = ElementTree.parse("out/j.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["8", "2", "4"]
    assert suite[5].get("name") == "d/<&\ufffd.TOML [seed 4]"
    assert "beyond the limit of 0" in suite[5].find("failure").get("message")
    assert "no limit in [require]" in suite[4].find("error").text


def test_a_users_controller_decides_the_exit_code(cli, tmp_path, plugin):
    write(tmp_path, {"gate/a.toml": GOOD})
    assert cli("gate").exit_code == 0
    wild = plugin("controller", "return [np.nan, 0]")
    done = cli("gate", "--set", f"controller.name={wild}", "--set", "safety.enabled=false")
    assert done.exit_code == 1
    assert "DIVERGED gate/a.toml" in done.stdout


def test_a_limit_that_no_simulation_can_break_is_not_green(cli, tmp_path):
    write(tmp_path, {"a.toml": SHORT + "require.max_missed_deadline_fraction = 0"})
    done = cli()
    assert (done.exit_code, "cannot fail" in done.stdout) == (2, True)
    grid = {"x": "network.sensor.delay_ms=0:10:10", "y": "network.sensor.loss=0:0.1:0.1"}
    with pytest.raises(InputError, match="cannot fail"):
        exobench.envelope("a.toml", **grid, workers=1)


def test_an_empty_folder_is_not_green(cli, tmp_path):
    foreign = ["pyproject.toml", ".a.toml", ".git/a.toml", "runs/a/scenario.toml", "runs/a/run.h5"]
    write(tmp_path, dict.fromkeys(foreign, GOOD))
    done = cli()
    assert done.exit_code == 2
    assert "holds no scenario" in done.stdout


def test_an_earlier_report_does_not_outlive_a_check_that_broke_off(tmp_path):
    write(tmp_path, {"j.xml": "<testsuites/>", "a.toml": GOOD})
    with pytest.raises(InputError, match="--seeds is 0"):
        check(tmp_path, seeds=0, junit=tmp_path / "j.xml")
    assert ElementTree.parse(tmp_path / "j.xml").getroot().get("errors") == "1"
    with pytest.raises(InputError, match=r"must end in \.xml"):
        check(tmp_path, junit=tmp_path / "a.toml")
    assert (tmp_path / "a.toml").read_text() == GOOD


def test_the_suite_is_copied_whole_and_replaces_nothing(cli, tmp_path):
    assert cli("standard", "--copy-to", "mine").exit_code == 0
    pairs = zip(collect("mine").values(), collect("standard").values(), strict=True)
    for copy, original in pairs:
        assert resolve(exobench.load_scenario(copy))[0] == exobench.load_scenario(original)
    write(tmp_path, {"mine/imu-dead.toml": "edited"})
    with pytest.raises(InputError, match="already exists"):
        copy_standard("mine")
    assert (tmp_path / "mine/imu-dead.toml").read_text() == "edited"


def test_the_suites_limits_follow_from_an_unpowered_leg(record):
    unpowered = {}
    for file in collect("standard").values():
        scenario = exobench.load_scenario(file)
        if repr(scenario.human) not in unpowered:
            off = {"actuator.max_torque_nm": 1e-9, "predictor.name": "hold", "rates.control_hz": 50}
            unpowered[repr(scenario.human)] = record(off, scenario)[0].joints
        for joint, metrics in unpowered[repr(scenario.human)].items():
            require = scenario.require
            assert require.max_strap_rms_nm[joint] == approx(0.9 * metrics.strap_rms_nm, abs=0.05)
            assert require.max_strap_peak_nm[joint] == approx(2 * metrics.strap_peak_nm, abs=0.05)
    assert len(unpowered) == 3
