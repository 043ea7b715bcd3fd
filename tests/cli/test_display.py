import pytest

import exobench
from exobench.cli.display import show_results

BRIEF = {"duration_s": 0.5, "settle_s": 0, "require": {}, "predictor.name": "hold"}


@pytest.mark.parametrize(("columns", "tables"), [(80, 1), (60, 3)])
def test_compared_runs_keep_each_figure_on_one_line(tmp_path, monkeypatch, capsys, columns, tables):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.chdir(tmp_path)
    runs = [
        exobench.run("walk", BRIEF | {"network.sensor.delay_ms": delay}, report=False)
        for delay in (0, 50, 100)
    ]
    show_results(runs, None)
    lines = capsys.readouterr().out.splitlines()
    rows = [line.partition("Strap torque, RMS (N·m)")[2].split() for line in lines]
    assert sum(map(bool, rows)) == tables
    assert [float(cell) for row in rows for cell in row] == [
        round(joint.strap_rms_nm, 2) for run in runs for joint in run.joints.values()
    ]
