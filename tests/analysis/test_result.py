import json
import subprocess
import sys

import h5py
import numpy as np
import pytest

from exobench import InputError
from exobench.analysis.report import write_report
from exobench.analysis.result import load_result

LIMITS = {"require": {"max_strap_peak_nm": 5, "max_safety_events": 0}}


@pytest.mark.parametrize(
    ("require", "status", "verdict", "passed"),
    [
        ({}, "complete", "NO REQUIREMENTS", True),
        ({"max_strap_rms_nm": 1}, "complete", "PASS", True),
        ({"max_strap_rms_nm": {"hip_r": 2, "knee_r": 0.9}}, "complete", "FAIL", False),
        ({"max_strap_rms_nm": 2}, "diverged", "DIVERGED", False),
        ({}, "incomplete", "INCOMPLETE", False),
    ],
)
def test_verdict(synthetic, require, status, verdict, passed):
    signals = {"straps/torque": np.ones_like}
    result = load_result(synthetic(signals, settings={"require": require}, status=status))
    assert (result.verdict, result.passed, len(result.reasons)) == (verdict, passed, not passed)


@pytest.mark.parametrize(
    ("events", "count"),
    [
        ([(0.1, "engage"), (1, "stale_sensor"), (1.5, "torque_limit")], 1),
        ([(0.5, "stale_sensor"), (1, "engage"), (1.5, "torque_limit")], 0),
        ([(3, "engage"), (4, "rate_limit"), (5, "non_finite"), (6, "joint_stop")], 2),
    ],
)
def test_safety_events_include_a_standing_fault(synthetic, events, count):
    result = load_result(synthetic(events=events, settings=LIMITS))
    assert (result.safety_events, result.passed) == (count, count == 0)


@pytest.mark.parametrize(
    "damage",
    [
        {"seconds": 0},
        {"seconds": 1},
        {"signals": {"straps/torque": lambda t: np.where(t == 7, np.nan, 0)}},
        {"signals": {"straps/torque": lambda t: np.where(t == 7, np.inf, 0)}},
    ],
)
def test_what_cannot_be_measured_fails_and_is_still_reported(synthetic, damage):
    result = load_result(synthetic(settings=LIMITS, **damage))
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (plain["verdict"], plain["joints"]["hip_r"]["strap_peak_nm"]) == ("FAIL", None)
    assert result.reasons[0] in write_report(result).read_text(encoding="utf-8")


def test_bad_files_name_their_cause(synthetic, tmp_path):
    h5py.File(tmp_path / "foreign.h5", "w").close()
    (tmp_path / "cut.h5").write_bytes((synthetic() / "run.h5").read_bytes()[:5000])
    for path, cause in {
        tmp_path: "no run at",
        tmp_path / "foreign.h5": "not a run of exobench",
        tmp_path / "cut.h5": "damaged",
        synthetic(format_version=2): "format version 2",
    }.items():
        with pytest.raises(InputError, match=cause):
            load_result(path)


def test_results_need_no_page_libraries():
    code = "import sys, exobench.analysis.result; assert not {'plotly', 'jinja2'} & {*sys.modules}"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
