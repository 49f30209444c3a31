"""Writing a Minari dataset whole or not at all."""

import io
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import gymnasium as gym

from iesenv.errors import InputError, require
from iesenv_agents.places import check_folder, nearest_existing, unwritable


def dataset_folder(dataset_id: str) -> Path:
    """Where Minari keeps the dataset with this id."""
    require("minari", "agents")
    from minari.storage import get_dataset_path

    try:
        return Path(get_dataset_path(dataset_id))
    except OSError as error:  # Minari makes the folder of all datasets
        raise InputError(f"MINARI_DATASETS_PATH: {unwritable(error.filename, error)}") from None


def new_dataset_folder(dataset_id: str) -> Path:
    """That folder, if the id is well formed and free, and the folder can be made."""
    require("minari", "agents")
    from minari.dataset.minari_dataset import parse_dataset_id

    try:
        parse_dataset_id(dataset_id)
    except (ValueError, TypeError, gym.error.Error):
        raise InputError(f"dataset: '{dataset_id}' is no Minari id. Use group/name-v0.") from None
    folder = dataset_folder(dataset_id)
    if os.path.lexists(folder):
        raise InputError(f"dataset: {folder} exists. Choose another --dataset, or delete it.")
    check_folder("dataset", folder)
    return folder


@contextmanager
def unfinished(target: Path, dataset_id: str) -> Iterator[None]:
    """Within this, Minari uses a scratch folder. Only a finished dataset moves on to `target`."""
    near = nearest_existing(target)
    try:
        with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=near) as scratch:
            with mock.patch.dict(os.environ, MINARI_DATASETS_PATH=scratch):
                yield
            target.parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, dataset_id).rename(target)
    except OSError as error:
        raise unwritable(target, error) from None


@contextmanager
def hdf5_in_memory() -> Iterator[None]:
    """Within this, HDF5 files are kept in memory. Python writes them out at the end.

    The HDF5 library crashes the process when one of its own writes fails, as on a full disk.
    """
    h5py = require("h5py", "agents")
    open_file = h5py.File
    contents: dict[Path, io.BytesIO] = defaultdict(io.BytesIO)

    def open_in_memory(path: str | Path, *args: Any, **kwargs: Any) -> Any:
        return open_file(contents[Path(path)], *args, **kwargs)

    with mock.patch.object(h5py, "File", open_in_memory):
        yield
    for path, content in contents.items():
        path.write_bytes(content.getvalue())
