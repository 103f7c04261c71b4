"""HDF5, which is also what MATLAB v7.3 writes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rigwatch.drivers.extras import import_extra
from rigwatch.drivers.files.formats import variables
from rigwatch.drivers.files.formats.recording import Hints, Recording, check_size
from rigwatch.drivers.files.formats.starts import first_of_several


def read(path: Path, hints: Hints) -> Iterator[Recording]:
    h5py = import_extra("h5py", "hdf5")
    datasets: dict[str, Any] = {}
    attributes: dict[str, Any] = {}

    def visit(name: str, item: Any) -> None:
        # MATLAB keeps its own bookkeeping under #refs# and #subsystem#.
        if not name.startswith("#") and "MATLAB_empty" not in item.attrs:
            name = name.replace("/", ".")
            attributes.update({f"{name}.{key}": value for key, value in item.attrs.items()})
            if isinstance(item, h5py.Dataset) and item.size:
                datasets[name] = item

    # A lock would get in the way of the program that writes the file.
    with h5py.File(path, "r", locking=False) as file:
        attributes.update(file.attrs)
        file.visititems(visit)
        if hints.peek:
            singles = attributes | {name: d[()] for name, d in datasets.items() if d.size == 1}
            values = {name: np.asarray(v).item() for name, v in singles.items() if np.size(v) == 1}
            yield Recording([], first_of_several(values))
            return
        short = {name: dataset for name, dataset in datasets.items() if not _is_long(dataset)}
        check_size(0, sum(dataset.size for dataset in short.values()))
        arrays = {
            name: _array(dataset)
            if name in short
            else variables.Stored(dataset.shape, dataset.__getitem__)
            for name, dataset in datasets.items()
        }
        stated = {
            name: np.asarray(value)
            for name, value in attributes.items()
            if np.size(value) < variables.FEWEST_VALUES and "MATLAB_" not in name
        }
        yield from variables.recording(stated | arrays, hints)


def _is_long(dataset: Any) -> bool:
    numbers = dataset.dtype.kind in "fiu" and dataset.attrs.get("MATLAB_class") != b"char"
    return bool(numbers and dataset.ndim <= 2 and dataset.size > variables.LONG_VALUES)


def _array(dataset: Any) -> Any:
    values = np.asarray(dataset[()])
    if dataset.attrs.get("MATLAB_class") == b"char":
        return np.asarray(values.astype("<u2").tobytes().decode("utf-16-le", "replace"))
    return values
