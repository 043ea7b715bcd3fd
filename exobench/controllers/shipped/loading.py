"""Loading a private copy of a shared library, so that its static variables start afresh."""

import _ctypes
import ctypes
import platform
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from exobench.errors import InputError

_ELF = b"\x7fELF"
_SYSTEMS = {
    _ELF: "Linux",
    b"MZ": "Windows",
    b"\xcf\xfa\xed\xfe": "macOS",
    b"\xca\xfe\xba\xbe": "macOS",
}
_THIS_SYSTEM = {"win32": "Windows", "darwin": "macOS"}.get(sys.platform, "Linux")
_PROCESSORS = {3: "i686", 40: "32-bit ARM", 62: "x86_64", 183: "aarch64", 243: "riscv64"}
_ELF_64_LITTLE = _ELF + b"\x02\x01"
_SECTION = struct.Struct("<4xI16xQQ24x")
"""Type, offset and size."""
_DYNAMIC_SYMBOLS = 11
_SYMBOL_SIZE = 24
_BINDING_AT = 4
_WEAK = 2
_UNIQUE = 10


@contextmanager
def private_library(path: Path) -> Iterator[ctypes.CDLL]:
    """The library, loaded from a copy that nothing else uses."""
    with TemporaryDirectory(prefix="exobench-", ignore_cleanup_errors=True) as folder:
        copy = Path(folder, path.name)
        copy.write_bytes(prepared(path.read_bytes(), str(path)))
        for neighbour in path.parent.glob("*.so*"):  # A search path of $ORIGIN leads to these.
            with suppress(OSError):
                Path(folder, neighbour.name).symlink_to(neighbour.absolute())
        try:
            library = ctypes.CDLL(str(copy))
        except OSError as error:
            cause = str(error).removeprefix(f"{copy}: ")
            raise InputError(f"{path} cannot be loaded: {cause}.") from error
    try:
        yield library
    finally:
        unload = "FreeLibrary" if sys.platform == "win32" else "dlclose"
        getattr(_ctypes, unload)(library._handle)


def prepared(binary: bytes, name: str) -> bytes:
    """A library's bytes, checked to be for this machine, and with no symbol shared by copies.

    GCC marks static variables of inline functions and templates as unique in the process. Every
    copy would use those of the first, and none could be unloaded. They become weak symbols, as
    with -fno-gnu-unique.
    """
    _check_platform(binary, name)
    if not binary.startswith(_ELF_64_LITTLE):
        return binary
    data = bytearray(binary)
    try:
        first, count = struct.unpack_from("<Q12xH", data, 40)
        for number in range(count):
            kind, offset, size = _SECTION.unpack_from(data, first + number * _SECTION.size)
            if kind == _DYNAMIC_SYMBOLS:
                for at in range(offset + _BINDING_AT, offset + size, _SYMBOL_SIZE):
                    if data[at] >> 4 == _UNIQUE:
                        data[at] = _WEAK << 4 | data[at] & 0x0F
    except (struct.error, IndexError, OverflowError):
        raise InputError(f"{name} is cut short or damaged. Build or copy it again.") from None
    return bytes(data)


def _check_platform(binary: bytes, name: str) -> None:
    system = next((each for start, each in _SYSTEMS.items() if binary.startswith(start)), None)
    if system is None:
        raise InputError(f"{name} is not a shared library. Build one with cc -shared -fPIC.")
    if system != _THIS_SYSTEM:
        raise InputError(
            f"{name} was built for {system}, but this is {_THIS_SYSTEM}. Build it for this machine."
        )
    built = _PROCESSORS.get(int.from_bytes(binary[18:20], "little"), "another processor")
    here = platform.machine()
    if system == "Linux" and here in _PROCESSORS.values() and built != here:
        raise InputError(
            f"{name} was built for {built}, but this is {here}. Build it for this machine."
        )
