"""Our own earlier output is replaced, and anything else is kept."""

import os
from xml.etree import ElementTree

import pytest

import exobench
from exobench.files.output import write_text
from exobench.stress.check.junit import write_junit
from exobench.stress.check.result import Case
from exobench.stress.outcome import failure

THEIRS = "time,knee_r\n0,11\n0.1,44\n"


@pytest.fixture
def writers(first_release, tmp_path):
    """By file name, what writes that file. Each number gives other contents."""
    run = first_release / "run.h5"

    def recording(number):
        source = tmp_path / "source.csv"
        source.write_text("time,knee_r\n" + "".join(f"{k / 50},{k + number}\n" for k in range(60)))
        return source

    def video(path, number):
        exobench.write_video(run, path, start_s=0, length_s=0.04 * (1 + number))

    return {
        "a.html": lambda path, number: exobench.compare([run] * (2 + number), path),
        "a.xml": lambda path, number: write_junit(path, [Case("a", number, failure("No."))]),
        "a.gif": video,
        "a.mp4": video,
        "a.csv": lambda path, number: exobench.convert(recording(number), path),
        "b.csv": lambda path, number: exobench.predict(
            [recording(number)], ["hold"], [20], {"settle_s": 0.1}, save=path
        ),
    }


@pytest.mark.parametrize("name", ["a.html", "a.xml", "a.gif", "a.mp4", "a.csv", "b.csv"])
def test_a_foreign_file_is_kept_and_our_own_is_replaced(writers, tmp_path, caplog, name):
    path = tmp_path / name
    path.write_text(THEIRS)
    (tmp_path / f"{name}.bak").write_text("older")
    writers[name](path, 0)
    first = path.read_bytes()
    assert f"kept as {name}.bak2" in caplog.text
    assert (tmp_path / f"{name}.bak2").read_text() == THEIRS
    assert (tmp_path / f"{name}.bak").read_text() == "older"
    writers[name](path, 1)
    assert path.read_bytes() != first
    signed = not name.endswith(".csv") or (hasattr(os, "listxattr") and os.listxattr(path))
    assert (tmp_path / f"{name}.bak3").exists() != bool(signed)


def test_a_converted_table_that_was_edited_is_kept(writers, tmp_path):
    path = tmp_path / "a.csv"
    writers["a.csv"](path, 0)
    path.write_text(THEIRS)
    writers["a.csv"](path, 0)
    assert (tmp_path / "a.csv.bak").read_text() == THEIRS


def test_the_report_of_another_tool_is_kept(writers, tmp_path):
    (tmp_path / "a.xml").write_text('<testsuites><testsuite name="pytest"/></testsuites>')
    writers["a.xml"](tmp_path / "a.xml", 0)
    assert ElementTree.parse(tmp_path / "a.xml.bak").find("testsuite").get("name") == "pytest"


def test_a_link_is_followed_and_a_pipe_is_refused(tmp_path):
    (tmp_path / "link").symlink_to("target")
    write_text(tmp_path / "link", "new")
    assert (tmp_path / "target").read_text() == "new"
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(exobench.InputError, match="pipe: it is a directory, a pipe or a device"):
        write_text(tmp_path / "pipe", "new")
