import pytest

from exobench.devices.candump import read_candump
from exobench.devices.wire import Frame
from exobench.errors import InputError

LOG = """(1.5) can0 188#4A00
(1.6) can0 188#R
(1.7) can0 20000004#0004000000000000
(1.8) can0 188##1AABB

 (2.0)  can0  0CFF3408   [2]  01 ff
  can0  080   [0]
(2.1) can0 18"""


@pytest.mark.parametrize(("encoding", "end"), [("ascii", "\n"), ("utf-16", "\r\n")])
def test_reads_data_frames_in_both_forms(tmp_path, encoding, end):
    (tmp_path / "log").write_text(LOG, encoding, newline=end)
    assert list(read_candump(tmp_path / "log")) == [
        (1.5, Frame(0x188, b"\x4a\0")),
        (2.0, Frame(0x0CFF3408, b"\1\xff", True)),
        (0.0, Frame(0x80, b"")),
    ]


def test_names_a_bad_line(tmp_path):
    (tmp_path / "log").write_text("(1.5) can0 188#4A00\n(1.5) can0 188#4A0\n")
    with pytest.raises(InputError, match="line 2"):
        list(read_candump(tmp_path / "log"))


def read(tmp_path, text):
    (tmp_path / "log").write_text(text + "\n")
    return list(read_candump(tmp_path / "log"))


# The layouts are those of the format strings in can-utils' candump.c and lib.c.
@pytest.mark.parametrize(
    "line",
    [
        "(0.000000) can0 188#4A27000000000041_C",
        "(0.000000) can0 188#4A27000000000041 R",
        "  can0  188   [8]  4A 27 00 00 00 00 00 41   'J'.....A'",
        "  can0  RX - -  188   [8]  4A 27 00 00 00 00 00 41",
        "  can0  TX - -       188   {C}  4A 27 00 00 00 00 00 41",
        "  \x1b[1m\x1b[34mcan0\x1b[0m  188   [8]  4A 27 00 00 00 00 00 41",
    ],
)
def test_each_option_gives_the_same_frame_among_what_is_passed_over(tmp_path, line):
    others = """DROPCOUNT: dropped 2 CAN frames on 'can0' socket (total drops 2)
  can0  20000004   [8]  00 08 00 00 00 00 00 00   ERRORFRAME
\tcontroller-problem{tx-error-warning}
  can0  RX B -  188  [12]  00 01 02 03 04 05 06 07 08 09 0A 0B
  can0  188  [02]  41 42                     'AB'
  can0  188   [2]  remote request
"""
    assert read(tmp_path, others + line) == [(0, Frame(0x188, b"J'\0\0\0\0\0A"))]


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        ([0, 0.0002, 0.0098, 0.0002, 0.0098], [0, 0.0002, 0.01, 0.0102, 0.02]),
        ([0, 0.01, 0.01, 0.01], [0, 0.01, 0.02, 0.03]),
        ([0, 0.0002, 0.01, 0.0102, 0.02], None),
        ([0, 0, 0.01, 0.01, 0.02, 0.02], None),
        ([0, 1, 2, 3, 2.9999, 4, 5, 6], None),
        ([1.7e9 + 2, 1.7e9 + 1, 1.7e9, 1.7e9 - 1, 1.7e9 - 2], None),
    ],
)
def test_differences_are_added_up_and_times_are_not(tmp_path, stamps, times):
    text = "\n".join(f" ({stamp:010.6f})  can0  188   [1]  00" for stamp in stamps)
    assert [time for time, _ in read(tmp_path, text)] == (times or stamps)


def test_the_difference_of_a_frame_that_is_passed_over_counts(tmp_path):
    lines = ("(000.000000) can0 188#00", "(000.010000) can0 188#R", "(000.002000) can0 188#00")
    assert read(tmp_path, "\n".join(lines))[1][0] == 0.012


def test_dates_become_seconds(tmp_path):
    stamps = ("2024-01-31 23:59:59.990000", "2024-02-01 00:00:00.010000")
    first, second = read(tmp_path, "\n".join(f" ({s})  can0  188   [0] " for s in stamps))
    assert second[0] - first[0] == pytest.approx(0.02, abs=1e-6)


def test_a_printed_frame_must_have_its_length(tmp_path):
    with pytest.raises(InputError, match="line 1"):
        read(tmp_path, "  can0  188   [6]  0A 00")
