"""The file format of the values that steps hand to each other: a zip of one JSON tree and its NumPy arrays.

It is private to a version of trialmi. Equal values give equal bytes, and reading one runs no code but the
constructors of trialmi's own dataclasses.
"""

import json
import zipfile
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def save(value: object, path: Path) -> None:
    arrays: list[np.ndarray] = []
    tree = json.dumps(_encode(value, arrays))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo("value.json"), tree, zipfile.ZIP_DEFLATED, 1)
        for i, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{i}.npy"), "w", force_zip64=True) as file:
                np.lib.format.write_array(file, array, allow_pickle=False)


def load(kind: type[T], path: Path) -> T:
    with zipfile.ZipFile(path) as archive:
        value = _decode(json.loads(archive.read("value.json")), archive)
    if not isinstance(value, kind):
        raise TypeError(f"{path.name} holds a {type(value).__name__}, not a {kind.__name__}")
    return value


def _encode(value: object, arrays: list[np.ndarray]) -> object:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        arrays.append(np.asarray(value, order="C"))
        return {"array": len(arrays) - 1}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, dict):
        return {"items": _encode(list(value.items()), arrays)}
    if is_dataclass(value):
        kind = f"{type(value).__module__}:{type(value).__name__}"
        return {"kind": kind, "fields": [_encode(getattr(value, field.name), arrays) for field in fields(value)]}
    raise TypeError(f"a {type(value).__name__} cannot be stored")


def _decode(tree: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(tree, list):
        return tuple(_decode(item, archive) if isinstance(item, list | dict) else item for item in tree)
    if not isinstance(tree, dict):
        return tree
    if "array" in tree:
        with archive.open(f"{tree['array']}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    if "items" in tree:
        return dict(_decode(tree["items"], archive))
    module, name = tree["kind"].split(":")
    kind = getattr(import_module(module), name) if module.startswith("trialmi.") else None
    if not (isinstance(kind, type) and is_dataclass(kind)):
        raise TypeError(f"{tree['kind']} is no value of trialmi's")
    return kind(*_decode(tree["fields"], archive))
