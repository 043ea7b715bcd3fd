"""The HDF5 file of a trained predictor: its kind, named arrays, and what it was trained on."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.errors import InputError
from exobench.files.limits import LARGEST_MODEL_BYTES
from exobench.files.output import drafting

FORMAT_VERSION = 1


class ModelFile(NamedTuple):
    """The contents of a trained predictor's file."""

    kind: str
    """The name of the predictor that it is for."""
    arrays: Mapping[str, NDArray[Any]]
    """Finite numbers, or names."""
    trained_on: Mapping[str, Any]
    """Anything that JSON can hold."""


def write_model(path: str | Path, model: ModelFile) -> None:
    """Write a model so that a kill leaves either the old file or the new one."""
    import h5py

    with drafting(Path(path)) as draft, h5py.File(draft, "w") as file:
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["kind"] = model.kind
        file.attrs["trained_on"] = json.dumps(model.trained_on, allow_nan=False)
        for name, array in model.arrays.items():
            file[name] = array.astype(h5py.string_dtype()) if array.dtype.kind == "U" else array


def read_model(path: str | Path, kind: str, names: Iterable[str], remedy: str = "") -> ModelFile:
    """The arrays `names` of a model for the predictor `kind`. `remedy` ends an error."""
    import h5py

    from exobench.files.hdf import DAMAGE, open_hdf

    remedy = remedy or f"Make one with: exobench train {kind} FILES --out MODEL.h5"
    if not Path(path).is_file():
        raise InputError(f"There is no model file {path}. {remedy}")
    try:
        with open_hdf(Path(path), LARGEST_MODEL_BYTES) as file:
            if "kind" not in file.attrs:
                raise InputError(f"{path} is not a trained model. {remedy}")
            if (version := file.attrs["format_version"]) != FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {version}, and this exobench reads format"
                    f" {FORMAT_VERSION}. Upgrade exobench, or train the model again."
                )
            if file.attrs["kind"] != kind:
                raise InputError(f"{path} is for {file.attrs['kind']}, not {kind}. {remedy}")
            arrays = {}
            for name in names:
                if h5py.check_string_dtype(file[name].dtype):
                    arrays[name] = np.array(file[name].asstr()[()], dtype=str)
                else:
                    arrays[name] = np.asarray_chkfinite(file[name][()])
            return ModelFile(kind, arrays, json.loads(file.attrs["trained_on"]))
    except DAMAGE as error:
        raise InputError(f"{path} is damaged or is no model file: {error}. {remedy}") from error
