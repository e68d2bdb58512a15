"""A batch in a process of its own, for tests that need several devices or hosts, or a crash.

Usage: worker.py SCENARIO FOLDER [PORT PROCESS]. It prints what it saw as JSON.
"""

import errno
import json
import os
import sys
from pathlib import Path
from unittest import mock

import jax
import numpy as np

from jaxsmc import batch

COUNT = 23
INPUTS = np.linspace(0.5, 0.9, COUNT, dtype=np.float32)


def walk(key, decay):
    """An autoregression: a scan whose carry starts from a constant, as a filter's does."""
    noise = jax.random.normal(key, (16,))
    last, path = jax.lax.scan(lambda x, shock: (decay * x + shock,) * 2, np.float32(0), noise)
    return {"path": path, "positive": last > 0}


def run(seed=7, **options):
    return batch.run(walk, jax.random.key(seed), INPUTS, **options)


def plain(result):
    return {name: leaf.tolist() for name, leaf in result.items()}


def evaluated_here():
    """The replicas that this process evaluates, of a batch of twelve."""
    seen = []
    batch.run(
        lambda i: (jax.debug.callback(lambda i: seen.append(int(i)), i), i)[1], None, range(12)
    )
    return sorted(seen)


def refusal(**options):
    try:
        run(**options)
    except (OSError, ValueError) as error:
        return f"{type(error).__name__}: {error}"
    return None


def three_devices(folder):
    batch.use_cpu_cores(3)
    with mock.patch("jax.shard_map", wraps=jax.shard_map) as shard_map:
        results = [run(), run(chunk_size=4), run(devices=jax.devices()[1:])]
    return {
        "results": [plain(result) for result in results],
        "mesh sizes": [call.kwargs["mesh"].size for call in shard_map.call_args_list],
        "evaluated": evaluated_here(),
    }


def stall_while_saving(folder):
    """Save three chunks, then stop in the middle of the fourth and wait to be killed."""
    batch.use_cpu_cores(2)

    def fsync(descriptor):
        if len(list(folder.glob("chunk-*"))) == 3:
            os.ftruncate(descriptor, 100)
            print("stalled", flush=True)
            sys.stdin.read()

    with mock.patch("os.fsync", fsync):
        run(checkpoint=folder, chunk_size=2)


def two_hosts(folder, port, process):
    batch.use_cpu_cores(2)
    address = f"127.0.0.1:{port}"
    jax.distributed.initialize(
        address,
        num_processes=2,
        process_id=int(process),
        coordinator_bind_address=address,
        cluster_detection_method="deactivate",
    )
    own = folder / process  # The hosts share no disk.
    with mock.patch("os.fsync", side_effect=[None, OSError(errno.ENOSPC, "No space left")]):
        full = refusal(checkpoint=own)
    reports = []
    resumed = run(checkpoint=own, progress=lambda done, total: reports.append(done))
    return {
        "full disk": full,
        "resumed": plain(resumed),
        "reports": reports,
        "other key": refusal(seed=8, checkpoint=own),
        "hosts differ": refusal(seed=int(process)),
        "evaluated": evaluated_here(),
    }


if __name__ == "__main__":
    scenario, folder, *rest = sys.argv[1:]
    print(json.dumps(globals()[scenario](Path(folder), *rest)))
