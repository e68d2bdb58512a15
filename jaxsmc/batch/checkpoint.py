"""Finished chunks on disk: a folder of self-describing `.npz` files.

Every file repeats the description of its batch, so there is no index to lose, and a damaged file
costs only its own replicas.
"""

import hashlib
import io
import json
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jaxtyping import PyTree

from jaxsmc.atomic import write_atomically
from jaxsmc.batch.program import Program

FORMAT_VERSION = 1
CHUNK_FILES = "chunk-[0-9]*-[0-9]*.npz"


def describe(program: Program, settings: Mapping[str, Any] | None) -> dict[str, Any]:
    """All that decides a replica's result. The chunk size, devices and replica count do not."""
    arguments = program.arguments
    key = None if arguments.key_data is None else arguments.key_data.tolist()
    try:
        named = json.loads(json.dumps(dict(settings or {}), default=lambda value: value.tolist()))
    except (AttributeError, TypeError, ValueError):
        raise ValueError(
            "settings cannot be saved as JSON; give a dict of numbers, strings, lists and dicts."
        ) from None
    return {
        "settings": named,
        "batch": {
            "key": key,
            "kind of key": arguments.key_kind,
            "jax_enable_x64": jax.dtypes.canonicalize_dtype(float) == np.float64,
            "hash of the inputs": _digest(arguments.inputs),
            "hash of the shared arguments": _digest(arguments.shared),
            "result": [
                f"{leaf.dtype}{list(leaf.shape)}" for leaf in jax.tree.leaves(program.result)
            ],
        },
        "function": program.digest(),
        "compiler": f"JAX {jax.__version__} on {jax.default_backend()}",
    }


def save(
    folder: Path, description: dict[str, Any], start: int, stop: int, leaves: list[np.ndarray]
) -> None:
    """Write the results of replicas `start` to `stop − 1`."""
    header = {"format_version": FORMAT_VERSION, "start": start, "stop": stop, **description}
    buffer = io.BytesIO()
    np.savez(buffer, *leaves, header=np.array(json.dumps(header)), allow_pickle=False)
    try:
        write_atomically(folder / f"chunk-{start:010}-{stop:010}.npz", buffer.getvalue())
    except OSError as error:
        raise OSError(
            error.errno,
            f"{folder}: cannot save a chunk ({error.strerror}). Earlier chunks are safe; "
            "mend that and run again to resume.",
        ) from None


def restore(
    folder: Path, description: dict[str, Any], results: list[np.ndarray]
) -> list[list[int]]:
    """Copy the saved chunks into `results`, and return the `[start, stop]` of each."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; give a folder for the checkpoint.")
    folder.mkdir(parents=True, exist_ok=True)
    done, damaged, compilers = [], [], set()
    for path in sorted(folder.glob(CHUNK_FILES)):
        if (chunk := _read(path)) is None:
            damaged.append(path)
            continue
        header, leaves = chunk
        if differences := "; ".join(_differences(header, description)):
            raise ValueError(
                f"{folder} holds the checkpoint of another batch: {differences}. "
                "Use another folder, or delete this one to start again."
            )
        compilers.add(header["compiler"])
        start, stop = header["start"], header["stop"]
        for result, leaf in zip(results, leaves, strict=True):
            wanted = result[start:stop]
            wanted[:] = leaf[: len(wanted)].view(result.dtype)  # .npz forgets bfloat16's name.
        done.append([start, stop])
    for path in damaged:
        warnings.warn(f"{path} is damaged; its replicas will be computed again.", stacklevel=2)
        path.unlink(missing_ok=True)
    if others := ", ".join(sorted(compilers - {description["compiler"]})):
        warnings.warn(
            f"{folder} was written by {others}, so a change in the function cannot be detected, "
            "and new replicas may round differently.",
            stacklevel=2,
        )
    return done


def _read(path: Path) -> tuple[dict[str, Any], list[np.ndarray]] | None:
    """A chunk's header and leaves, or None if it is damaged. Zip checksums every member."""
    contents = io.BytesIO(path.read_bytes())
    try:
        with zipfile.ZipFile(contents) as archive:

            def member(name: str) -> np.ndarray:
                return np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)

            header = json.loads(member("header").item())
            if (version := header["format_version"]) == FORMAT_VERSION:
                return header, [member(f"arr_{i}") for i in range(len(header["batch"]["result"]))]
    except MemoryError:
        raise
    except Exception:  # zipfile raises half a dozen kinds, depending on which byte is wrong.
        return None
    raise ValueError(
        f"{path} has format version {version}, and this jaxsmc reads {FORMAT_VERSION}; "
        "upgrade jaxsmc, or use another folder."
    )


def _differences(saved: dict[str, Any], current: dict[str, Any]) -> Iterator[str]:
    named = False
    for part in ("settings", "batch"):
        for name in {**saved[part], **current[part]}:
            # Compared as text, because NaN is not equal to itself.
            before, now = (
                json.dumps(side[part][name], sort_keys=True) if name in side[part] else "not set"
                for side in (saved, current)
            )
            if before != now:
                named = True
                yield f"{name} was {before}, is now {now}"
    comparable = saved["compiler"] == current["compiler"]
    if not named and comparable and saved["function"] != current["function"]:
        yield "the function, or a value it closes over, has changed"


def _digest(tree: PyTree) -> str:
    digest = hashlib.sha256()
    for leaf in jax.tree.leaves(tree):
        digest.update(f"{leaf.dtype}{leaf.shape}".encode())
        digest.update(leaf.ravel().view(np.uint8))
    return digest.hexdigest()[:16]
