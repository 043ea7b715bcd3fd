"""Decodes a binary file into named arrays: `python decode.py FORMAT FILE > arrays.npz`.

It runs as a process of its own, since the libraries are compiled, and a damaged file can crash
them. It imports nothing of exobench, so that it starts quickly.
"""

import contextlib
import datetime
import io
import os
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

Found = Iterator[tuple[str, Any]]
_MOST_BYTES = 16 * 2**30


def c3d(path: str) -> Found:
    """The named arrays of a C3D file: its points, their labels and the parameters we use."""
    import ezc3d

    file = ezc3d.c3d(path)
    groups = file["parameters"]
    header = file["header"]["points"]

    def value(group: str, name: str) -> Any:
        return groups.get(group, {}).get(name, {}).get("value", [])

    # Beyond 255 points, the labels go on in LABELS2 and so on.
    more = ("", *range(2, 10))
    yield "labels", np.array([each for n in more for each in value("POINT", f"LABELS{n}")], str)
    yield "points", file["data"]["points"][:3]
    yield "clock", np.array([header["frame_rate"], header["first_frame"]], float)
    for name in ("UNITS", "ANGLE_UNITS", "ANGLES", "FORCES", "MOMENTS", "POWERS"):
        yield name, np.array(value("POINT", name), str)
    for name in ("CONTEXTS", "LABELS"):
        yield name, np.array(value("EVENT", name), str)
    yield "TIMES", np.array(value("EVENT", "TIMES"), float).reshape(2, -1)
    yield "mass", np.array(value("PROCESSING", "Bodymass"), float).ravel()


def workbook(path: str) -> Found:
    """Each sheet as tab-separated text."""
    from python_calamine import CalamineWorkbook

    with open(path, "rb") as file:  # noqa: PTH123
        book = CalamineWorkbook.from_filelike(file)
    for name in book.sheet_names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        text = "\n".join("\t".join(map(_cell, row)) for row in rows)
        yield name, np.frombuffer(text.encode(errors="replace"), np.uint8)


def _cell(value: object) -> str:
    if type(value) is datetime.date:  # A date and time at midnight comes as a date.
        return f"{value} 00:00:00"
    text = " ".join(str(value).replace('"', "'").split())
    return text.removesuffix(".0") if isinstance(value, float) else text


def matlab(path: str) -> Found:
    """The named arrays of a MATLAB file, version 7.3 included."""
    from scipy.io import loadmat, matlab

    if matlab.matfile_version(path, appendmat=False)[0] < 2:
        yield from _flattened("", loadmat(path, appendmat=False, simplify_cells=True))
        return
    import h5py

    with h5py.File(path) as file:
        names: list[str] = []
        file.visit(names.append)  # It follows no link to another file.
        for name in names:
            each = file[name]
            plain = isinstance(each, h5py.Dataset) and not (each.external or each.is_virtual)
            if plain and name[0] != "#" and each.attrs.get("MATLAB_class") != b"char":
                yield from _flattened(name.replace("/", "."), np.transpose(each[()]))


def numpy(path: str) -> Found:
    """The named arrays of a .npy or .npz file. Pickled objects are refused."""
    loaded = np.load(path, allow_pickle=False)
    yield from _flattened("", loaded if isinstance(loaded, np.ndarray) else dict(loaded))


def _flattened(name: str, value: Any) -> Found:
    prefix = f"{name}." if name else ""
    if isinstance(value, dict):
        for key, each in value.items():
            yield from () if key.startswith("__") else _flattened(prefix + key, each)
    elif isinstance(value, list):
        for index, each in enumerate(value, 1):
            yield from _flattened(f"{name}{index}", each)
    elif (array := np.asarray(value)).dtype.names:
        yield from _flattened(name, {key: array[key] for key in array.dtype.names})
    elif array.dtype.kind in "fiu" and array.squeeze().ndim <= 2:
        yield name, array.squeeze()


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A library's own prints must not mix with the arrays.
    decoders = {"C3D": c3d, "Excel": workbook, "MATLAB": matlab, "NumPy": numpy}
    found = dict(decoders[sys.argv[1]](sys.argv[2]))
    buffer = io.BytesIO()
    np.savez(buffer, np.array(list(found), str), *found.values())
    with pipe:
        pipe.write(buffer.getbuffer())
