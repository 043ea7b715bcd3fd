import numpy as np
import pytest


@pytest.fixture
def recording():
    """Writes a swinging right leg as a plain table."""

    def write(path, seconds=3.0, size=10.0, hz=0.8, joints="hip_r,knee_r"):
        times = np.arange(round(seconds * 100) + 1) / 100
        wave = 2 * np.pi * hz * times
        rows = np.column_stack([times, 10 + size * np.cos(wave), 30 - size * np.cos(wave + 1)])
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, rows, "%.4f", ",", header=f"time,{joints}", comments="")
        return path

    return write


@pytest.fixture
def folder(tmp_path, monkeypatch, recording):
    """Three recordings of two people, one that lacks a joint, and what lies beside them."""
    monkeypatch.chdir(tmp_path)
    top = tmp_path / "people"
    recording(top / "ann_1.csv", 3.0)
    recording(top / "ann_2.csv", 1.5, hz=0.5)
    recording(top / "<b>bob.csv", 6.0, size=20, hz=1.2)
    recording(top / "left.csv", joints="hip_l,knee_l")
    (top / "ann_1.events.csv").write_text("time,side,event\n0.1,r,ic\n1.35,r,ic\n2.6,r,ic\n")
    (top / "index.csv").write_text("file,person\nann_1.csv,ann\nann_2.csv,ann\n")
    (top / "README.md").write_text("# People")
    (top / "licences").mkdir()
    (top / "licences/MIT.txt").write_text("Permission is granted.")
    (tmp_path / "mine.toml").write_text(
        'duration_s = 4\nsettle_s = 2\npredictor.name = "hold"\nsafety.ramp_s = 0.2\n'
        "rates.control_hz = 250\nrequire.max_strap_rms_nm = 500\n"
    )
    return top
