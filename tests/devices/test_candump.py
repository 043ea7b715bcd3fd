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
