import os
import subprocess
import sys
import time
from concurrent.futures import Future

import numpy as np
import psutil
import pytest

import exobench
from exobench.errors import WorkerError
from exobench.stress.outcome import Outcome
from exobench.stress.workers import pool
from exobench.stress.workers.files import scenario_files
from exobench.stress.workers.runner import Runner, open_runner

SHORT = {"duration_s": 0.2, "predictor.name": "hold", "network.sensor.delay_ms": 0}
CONTROLLER = """
import os, signal, time
from pathlib import Path
import numpy as np
import exobench
from gains import KP

RUNS = []

class Mine(exobench.Controller):
    class Settings(exobench.Settings):
        act: str = ""
        mark: str = ""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        RUNS.append(self)
        print("chatter")

    def command(self, now, reference, feedback):
        act, mark = self.settings.act, Path(self.settings.mark)
        if act == "kill once" and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        if act == "crash":
            os._exit(7)
        if act == "raise":
            raise ValueError("no")
        if act == "hang":
            if self.settings.mark:
                mark.write_text(str(os.getpid()))
            time.sleep(60)
        return KP * len(RUNS) * (reference.angle - feedback.angle)
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(CONTROLLER)
    (tmp_path / "gains.py").write_text("KP = 30.0")
    times = np.arange(0, 1, 0.01)
    rows = np.column_stack([times, 10 * np.sin(5 * times), 25 - 20 * np.cos(5 * times)])
    np.savetxt(tmp_path / "gait.csv", rows, delimiter=",", header="time,hip_r,knee_r", comments="")
    keys = {"controller.name": f"{tmp_path}/mine.py:Mine", "human.file": tmp_path / "gait.csv"}
    yield lambda act="", mark="": exobench.load_scenario(
        "walk", SHORT | keys | {"controller": {"act": act, "mark": str(mark)}}
    )
    sys.modules.pop("gains", None)


def test_a_failing_run_costs_only_itself(mine, tmp_path):
    acts = ["", "crash", "raise", "hang", "kill once"]
    jobs = [(act, mine(act, tmp_path / f"mark {act}")) for act in acts]
    with open_runner(1, timeout_s=3) as runner:
        outcomes = dict(runner.run(jobs))
    assert "exit code 7" in outcomes["crash"].reason
    assert "ValueError: no" in outcomes["raise"].reason
    assert "more than 3 s" in outcomes["hang"].reason
    assert {outcomes[act].verdict for act in acts[1:4]} == {"ERROR"}
    assert (tmp_path / "mark kill once").exists()
    alone = exobench.run(jobs[0][1], out=tmp_path / "alone", report=False)
    for act in ("", "kill once"):
        assert outcomes[act].metrics["strap_rms_nm.hip_r"] == alone.joints["hip_r"].strap_rms_nm


def test_files_include_the_modules_that_a_plugin_imports(mine, tmp_path):
    (tmp_path / "unrelated.py").touch()
    assert [file.name for file in scenario_files(mine())] == [
        "gains.py",
        "gait.csv",
        "mine.py",
    ]


def test_files_reach_dask_workers_that_cannot_see_them(mine, tmp_path):
    from distributed import LocalCluster

    jobs = [(act, mine(act)) for act in ("", "raise")]
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        ) as cluster,
        open_runner(scheduler=cluster.scheduler_address) as runner,
    ):
        in_place = dict(runner.run(jobs))
        for file in scenario_files(jobs[0][1]):
            file.unlink()
        shipped = dict(runner.run(jobs))
    # The controller's gain grows with each run that its module has seen.
    assert shipped[""].metrics == in_place[""].metrics != {}
    assert shipped["raise"].reason == in_place["raise"].reason


def test_a_script_needs_no_main_guard_and_may_lie_beside_a_random_py(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work/random.py").write_text("raise SystemExit('not the library')")
    (tmp_path / "script.py").write_text(
        "import exobench\nprint('began')\n"
        f"print(exobench.sweep('walk', overrides={SHORT}, workers=1, report=False).verdicts)"
    )
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, cwd=tmp_path / "work", capture_output=True, text=True)
    assert done.stdout.count("began") == 1 and "FAIL" in done.stdout, done.stderr


def test_a_run_that_makes_no_progress_is_given_up(mine, monkeypatch):
    monkeypatch.setattr(pool, "STALL_S", 2)
    with open_runner(1) as runner:
        assert "no progress for 2 s" in dict(runner.run([(0, mine("hang"))]))[0].reason


class Recorder:
    """A backend that notes its jobs, and answers at once with the strap torque `off`."""

    def __init__(self, off=2.0):
        self.jobs = []
        self.off = off

    def slots(self):
        return 2

    def submit(self, job):
        self.jobs.append(job)
        straps = dict.fromkeys(("rms_nm", "peak_nm", "whole_rms_nm", "whole_peak_nm"), self.off)
        future = Future()
        future.set_result(
            Outcome("PASS", True, "why", straps=straps if self.off is not None else {})
        )
        return future

    def outcome(self, future):
        return future.result()


def grid(require):
    keys = [{"seed": seed, "network.sensor.delay_ms": d} for d in range(6) for seed in range(3)]
    base = exobench.load_scenario(exobench.Scenario(), {"require": require})
    return [(n, exobench.load_scenario(base, each)) for n, each in enumerate(keys)]


@pytest.mark.parametrize(
    ("require", "people", "baselines"),
    [({"max_lag_ms": 1}, False, 0), ({}, True, 3), ({"always.max_strap_peak_ratio": 2}, False, 3)],
)
def test_each_distinct_drives_off_run_is_made_once(require, people, baselines):
    backend = Recorder()
    runner = Runner(backend, None, people)
    jobs = grid(require)
    assert sorted(dict(runner.run(jobs[:9])) | dict(runner.run(jobs[9:]))) == list(range(18))
    powered = [job for job in backend.jobs if job.scenario["actuator"]["enabled"]]
    assert (len(powered), len(backend.jobs)) == (18, 18 + baselines)
    assert {job.drives_off is not None for job in powered} == {baselines > 0}


@pytest.mark.parametrize(("off", "message"), [(0.0, "torque is zero"), (None, "no figures. why")])
def test_a_ratio_with_nothing_to_divide_by_is_not_run(off, message):
    backend = Recorder(off)
    outcomes = dict(Runner(backend, None, False).run(grid({"max_strap_rms_ratio": 1})))
    assert len(backend.jobs) == 3
    assert [message in each.reason and not each.passed for each in outcomes.values()] == [True] * 18


def test_a_hung_worker_does_not_outlive_a_killed_driver(mine, tmp_path):
    mark = tmp_path / "pid"
    (tmp_path / "job.json").write_text(mine("hang", mark).model_dump_json())
    program = (
        "import exobench; from exobench.stress.workers.runner import open_runner\n"
        "job = exobench.Scenario.model_validate_json(open('job.json').read())\n"
        "with open_runner(1) as runner: list(runner.run([(0, job)]))"
    )
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path) as driver:
        while driver.poll() is None and not (mark.exists() and mark.read_text()):
            time.sleep(0.05)
        worker = psutil.Process(int(mark.read_text()))
        driver.kill()
    for _ in range(400):
        try:
            if worker.status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.05)
    pytest.fail("the worker is still there")


def test_a_worker_that_cannot_start_is_not_blamed_on_the_run(monkeypatch):
    job = exobench.load_scenario("walk", SHORT)
    monkeypatch.setattr(sys, "path", [os.devnull])
    with pytest.raises(WorkerError, match="before its first run"), open_runner(1) as runner:
        list(runner.run([(0, job)]))
