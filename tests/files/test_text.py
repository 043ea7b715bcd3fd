import pytest

from exobench.errors import InputError
from exobench.files.text import csv_text, printable, read_text

TEXT = "# 5° für Jörg\nmass_kg = 70\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, line_end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"PK\x03\x04\x14\x00\x00\x00zip", "not a text file"), (b"\xff\xfea\x00b", "damaged")],
)
def test_other_bytes_are_refused(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a")


def test_missing_file_and_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="no file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path)


def test_a_stray_legacy_byte_leaves_the_rest_of_utf8_alone(tmp_path):
    (tmp_path / "a").write_bytes("Jörg Müller, 5".encode() + b"\xb0")
    assert read_text(tmp_path / "a") == "Jörg Müller, 5°"


def test_control_codes_are_spelled_out():
    assert printable("\x1b[2JJörg\r\x9b\u202e\n\t5°") == "\\x1b[2JJörg\\r\\x9b\\u202e\n\t5°"


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("-2+3", "'-2+3"),
        ("a;=1", "a;'=1"),
        ("\n+A1", "' +A1"),
        ("-2.5e-3", "-2.5e-3"),
        ("gwoc-kc", "gwoc-kc"),
    ],
)
def test_formulas_become_text_and_numbers_stay(text, cell):
    assert csv_text(text) == cell
