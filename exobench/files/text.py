"""Users' text: decoded however their editor saved it, and shown as text wherever it goes."""

import codecs
import re
from pathlib import Path

from exobench.errors import InputError
from exobench.files.limits import LARGEST_FILE_BYTES, check_size

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Control codes but tab and line feed, marks that reorder text, and bytes that were no text.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# A spreadsheet that splits at semicolons or tabs starts a new cell after each.
_FORMULA = re.compile(r"(^|[;\t])(?=[\s\"]*[=+@-])")


def read_text(path: str | Path, largest: int = LARGEST_FILE_BYTES) -> str:
    """The text of a file, with line feeds for line ends and no byte-order mark.

    Unmarked text is UTF-16 if every other byte is zero, else UTF-8, else Windows-1252.
    """
    check_size(Path(path), largest)
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    encoding = _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path} is damaged {encoding} text. Save it again.") from None
        text = _legacy(data)
    text = text.rstrip("\x00")
    if re.search("[\x00-\x08]", text):
        raise InputError(f"{path} is not a text file. Save or export it as plain text.")
    return re.sub("\r*\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def printable(text: str) -> str:
    """Text that cannot steer a terminal: control codes are spelled out, as in `\\x1b`."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def csv_text(text: str) -> str:
    """One line that a spreadsheet does not take for a formula. A number stays a number."""
    line = printable(" ".join(text.splitlines()))
    return line if _NUMBER.fullmatch(line) else _FORMULA.sub(r"\1'", line)


def _legacy(data: bytes) -> str:
    """Windows-1252, unless the file is UTF-8 with a few such bytes pasted into it."""
    mixed = data.decode(errors="surrogateescape")
    ascii_count, valid = (
        len(mixed.encode(codec, "ignore").decode()) for codec in ("ascii", "utf-8")
    )
    if valid - ascii_count < len(mixed) - valid:
        return data.decode("cp1252", errors="replace")
    strays = bytes(range(128, 256)).decode("cp1252", errors="replace")
    return mixed.translate(dict(enumerate(strays, 0xDC80)))


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
