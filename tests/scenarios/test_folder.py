import subprocess
import sys

import pytest
from typer.testing import CliRunner

import exobench
from exobench.analysis import report
from exobench.cli.main import app

SHORT = {"duration_s": 0.2, "predictor.name": "hold"}


def test_an_earlier_run_is_never_replaced_silently(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(seed, **options):
        changes = {"duration_s": 1, "seed": seed, "predictor.name": "hold"}
        return exobench.run("walk", changes, report=False, **options)

    first, second = run(1), run(2)
    assert (first.folder.name, second.folder.name) == ("walk", "walk-2")
    with pytest.raises(exobench.InputError, match="already holds a run"):
        run(3, out=first.folder)
    assert exobench.load_result(first.folder).scenario["seed"] == 1
    baseline = run(1, out=first.folder / "baseline")
    assert run(3, out=first.folder, overwrite=True).scenario["seed"] == 3
    assert not baseline.file.exists()
    exobench.init("scenario.toml")
    with pytest.raises(exobench.InputError, match="in the way"):
        run(4, out=".", overwrite=True)


def refused(folder):
    with pytest.raises(exobench.InputError, match="in use by another run"):
        exobench.run("walk", SHORT | {"seed": 9}, out=folder, overwrite=True, report=False)


def test_a_second_run_is_kept_out_under_any_name_of_the_folder(tmp_path):
    folder = tmp_path / "run"
    with exobench.simulate("walk", SHORT | {"seed": 1}, out=folder) as first:
        (tmp_path / "link").symlink_to(folder)
        refused(folder)
        refused(tmp_path / "link")
        first.step(1000)
    assert exobench.load_result(folder).scenario["seed"] == 1
    assert {path.name for path in folder.iterdir()} == {"run.h5", "plant.urdf", "scenario.toml"}
    assert exobench.run("walk", SHORT, out=folder, overwrite=True, report=False).scored_s


def test_the_folder_is_held_until_the_pages_and_the_baseline_are_written(tmp_path, monkeypatch):
    pages = []

    def intrude(*_):
        refused(tmp_path)
        pages.append(tmp_path / "page.html")
        return pages[-1]

    monkeypatch.setattr(report, "write_report", intrude)
    monkeypatch.setattr(report, "write_comparison", intrude)
    exobench.run("walk", SHORT, out=tmp_path)
    assert len(pages) == 1
    options = [f"--set={key}={value}" for key, value in SHORT.items()]
    options += ["--out", str(tmp_path), "--overwrite", "--baseline", "oracle", "--json"]
    CliRunner().invoke(app, ["run", "walk", *options], catch_exceptions=False)
    assert len(pages) >= 3


def test_a_killed_run_lets_go(tmp_path):
    script = (
        f"import exobench; run = exobench.simulate('walk', {SHORT}, out={str(tmp_path)!r});"
        "print('held', flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as other:
        assert other.stdout.readline() == b"held\n"
        refused(tmp_path)
        other.kill()
    assert exobench.run("walk", SHORT, out=tmp_path, overwrite=True, report=False).scored_s


def test_an_episode_holds_its_folder(tmp_path):
    from exobench.gym import ExoskeletonEnv

    with ExoskeletonEnv("walk", SHORT | {"duration_s": 1}, out=tmp_path) as env:
        env.reset()
        env.reset()
        refused(tmp_path)
