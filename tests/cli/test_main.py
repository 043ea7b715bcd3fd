import json
import subprocess
import sys
import zipfile
from pathlib import Path

import exobench


def test_list_and_init(cli, tmp_path):
    assert {"hold", "oracle", "takens", "mrls"} <= set(
        json.loads(cli("list", "--json").stdout)["predictors"]
    )
    assert "computed-torque" in cli("list").stdout
    assert cli("init", "mine.toml").returncode == 0
    assert exobench.load_scenario(tmp_path / "mine.toml").name == "mine"


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(cli, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    root = Path(__file__).parents[2]
    subprocess.run(build, cwd=root, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)  # `python -m` looks in the working directory first.
        packed = {name for name in wheel.namelist() if name.startswith("exobench/")}
    files = (path for path in root.glob("exobench/**/*.*") if "__pycache__" not in path.parts)
    assert packed == {path.relative_to(root).as_posix() for path in files}
    brief = ["--set", "duration_s=1", "--set", "require={}", "--set", "predictor.name=hold"]
    assert cli("run", "walk", *brief).returncode == 0
    assert (tmp_path / "runs/walk/report.html").is_file()


def test_the_command_line_loads_without_the_numerical_libraries():
    code = "import sys, exobench.cli.main; print(*{'numpy', 'pydantic'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_every_public_name_loads_and_is_listed():
    assert all(hasattr(exobench, name) for name in exobench.__all__)
    assert set(exobench.__all__) <= set(dir(exobench))
