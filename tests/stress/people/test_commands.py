"""The four studies with --people, on real runs."""

import csv
import json
import shlex
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from pytest import approx
from scipy import stats
from typer.testing import CliRunner

import exobench
from exobench.cli.main import app

NAMES = {"<b>bob", "ann_1", "ann_2"}
SMALL = (
    "--x network.sensor.delay_ms=0:600:600 --y network.sensor.loss=0:0.1:0.1"
    " --probability 0.1 --confidence 0.5 --set require.max_safety_events=0"
)


def cli(line):
    return CliRunner().invoke(app, [*shlex.split(line), "--workers=1"], catch_exceptions=False)


def rows(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def browser(unavailable):
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (chromium := next(filter(None, found), None)):
        unavailable("no Chromium")
    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


def test_a_sweeps_figures_are_those_of_two_plain_runs(folder):
    result = exobench.sweep("mine.toml", people=folder, workers=1, report=False)
    table = {row["person"]: row for row in rows("runs/mine-sweep/results.csv")}
    assert set(table) == NAMES
    torques = []
    for enabled in (True, False):
        keys = {"human.file": folder / "ann_2.csv", "duration_s": None, "settle_s": None}
        run = exobench.run("mine.toml", keys | {"actuator.enabled": enabled}, report=False)
        with h5py.File(run.file) as file:
            torques.append(np.sqrt(np.mean(file["straps/torque"][()] ** 2)))
    ratios = {name: float(row["always.strap_rms_ratio"]) for name, row in table.items()}
    assert ratios["ann_2"] == approx(torques[0] / torques[1])
    assert result.people.worst_person == max(ratios, key=ratios.get)
    # Two people are two samples, however many recordings they have.
    logs = np.log([ratios["<b>bob"], np.sqrt(ratios["ann_1"] * ratios["ann_2"])])
    (cell,) = result.ranking
    interval = np.exp(stats.ttest_1samp(logs, 0).confidence_interval())
    assert (cell.whole_strap_rms_ratio.low, cell.whole_strap_rms_ratio.high) == approx(interval)
    assert cell.pass_rate.low == approx(stats.binomtest(2, 2).proportion_ci().low)
    again = exobench.run(shlex.split(cell.command)[2], report=False)
    assert again.always.strap_peak_nm == result.people.results[0].strap_peak_nm


@pytest.mark.parametrize(
    ("line", "code", "page"),
    [
        ("sweep mine.toml", 1, "runs/mine-sweep/report.html"),
        (f"envelope mine.toml {SMALL}", 2, "runs/mine-envelope/envelope.html"),
        ("worst-case mine.toml --runs 5 --overwrite", 2, "worst-case.html"),
        ("check mine.toml", 2, "runs/check.html"),
    ],
)
def test_every_study_names_the_worst_and_an_unreadable_file_is_no_pass(
    folder, browser, caplog, line, code, page
):
    (folder / "broken.csv").write_text("time,hip_r,knee_r\n0,1,2\n0.01,what,3\n")
    line += " --people people --set imu.gyro_bias_deg_s=2"
    done = cli(f"{line} --json")
    answer = json.loads(done.stdout)
    people = answer["people"]
    assert (done.exit_code, people["passed"], list(people["unreadable"])) == (
        code,
        False,
        ["broken"],
    )
    assert {each["name"] for each in people["results"] if each["strap_rms_ratio"]} == NAMES
    assert list(people["lacking_joints"]) == ["left.csv"]
    for told in ("broken.csv", "left.csv", "README.md", "imu.gyro_bias_deg_s has no effect"):
        assert caplog.text.count(told) == 1
    assert "imu.gyro_bias_deg_s has no effect" in answer["warnings"][0]
    assert f"Worst person: {people['worst_person']}" in cli(line).stdout
    tab = browser.new_page(offline=True)
    tab.goto(Path(page).resolve().as_uri())
    marks = tab.locator("#people").evaluate("plot => plot.data[0].y")
    assert marks == sorted(each["strap_rms_ratio"] for each in people["results"])
    for shown in ("<b>bob", "broken.csv", "has no effect"):
        assert shown in tab.text_content("main")


def test_people_can_be_added_to_a_sweep_but_not_changed_or_dropped(folder, recording):
    def go(out="out"):
        return exobench.sweep("mine.toml", people=folder, out=out, workers=1, report=False)

    go()
    recording(folder / "cy.csv")
    assert (go().reused, len(rows("out/results.csv"))) == (3, 4)
    (folder / "cy.segments.csv").write_text("time,label,irregular\n0,walk,0\n")
    with pytest.raises(exobench.InputError, match=r"cy\.segments\.csv has changed"):
        go()
    (folder / "cy.csv").unlink()
    with pytest.raises(exobench.InputError, match="cy, who would be dropped"):
        go()


def test_generated_people_differ_and_repeat(folder):
    def peaks():
        cases = exobench.check("mine.toml", people=3, workers=1).cases
        return {case.person: case.outcome.metrics["always.strap_peak_nm"] for case in cases}

    first = peaks()
    assert len(set(first.values())) == 3 and peaks() == first


def test_an_envelope_certifies_no_point_at_which_one_person_fails(folder):
    """One run would certify a point here, were it not for the people."""
    keys = {"x": "straps.damping_nms_per_rad=2:3:1", "y": "network.sensor.delay_ms=0:100:100"}
    claim = {"probability": 0.01, "confidence": 0.5, "people": folder, "workers": 1}
    found = exobench.envelope("mine.toml", {"require.max_strap_rms_nm": 20}, **keys, **claim)
    (region,) = found.regions
    assert found.seeds == 3 and {point.y for point in region.corners} == {0}
    assert [each.name for each in found.people.results if not each.passed] == ["<b>bob"]
    corner = [r for r in rows(found.folder / "runs.csv") if list(r.values())[1:3] == ["3", "0"]]
    assert {row["person"] for row in corner} == NAMES


def test_worst_case_gives_everybody_the_longest_outage_with_or_without_a_stride(folder):
    found = exobench.worst_case("mine.toml", people=folder, runs=6, workers=1)
    assert {trial.person for trial in found.timeouts} == NAMES
    assert any("no whole stride" in trial.landmark for trial in found.trials)
    assert found.people.worst_person == found.worst.person
    rerun = exobench.run(found.file, report=False)
    assert rerun.device.strap_peak_nm == found.worst.peak_nm


def test_a_ratio_to_no_torque_is_said_once(folder):
    line = "mine.toml --seeds 3 --set require.always.max_strap_rms_ratio=1"
    line += " --set straps.stiffness_nm_per_rad=0 --set straps.damping_nms_per_rad=0"
    for command in ("sweep", "check"):
        done = cli(f"{command} {line}")
        assert (done.exit_code, done.output.count("torque is zero")) == (2, 1)


def test_recordings_and_companions_reach_a_cluster_that_lacks_the_folder(folder, monkeypatch):
    from distributed import LocalCluster

    from exobench.stress.workers.cluster import Cluster

    # A companion that cannot be read shows whether the worker got it.
    expected = exobench.check("mine.toml", people=folder, workers=1)
    submit = Cluster.submit

    def from_afar(self, job):
        text = json.dumps(job.scenario).replace(str(folder), "/nowhere")
        files = {path.replace(str(folder), "/nowhere"): data for path, data in job.files.items()}
        if "/nowhere/ann_1.events.csv" in files:
            files["/nowhere/ann_1.events.csv"] = b"time,what\n0,1\n"
        return submit(self, type(job)(json.loads(text), files, job.timeout_s, job.drives_off))

    monkeypatch.setattr(Cluster, "submit", from_afar)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    # Under a nanny, as here, a Dask worker is a daemon process.
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=True, **loopback) as cluster:
        found = exobench.check("mine.toml", people=folder, scheduler=cluster.scheduler_address)
    bob, ann_1, ann_2 = (case.outcome for case in found.cases)
    assert [bob.metrics, ann_2.metrics] == [case.outcome.metrics for case in expected.cases[::2]]
    assert "/nowhere/ann_1.events.csv needs the columns" in ann_1.reason
