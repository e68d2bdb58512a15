"""One system in a process of its own: `python -m experiments.benchmarks.worker SYSTEM [CORE]`.

Each line of input is a JSON request, a job and a seed; each line of output is the reply.
"""

import importlib
import json
import os
import resource
import sys
import time
from pathlib import Path


def peak_memory():
    """The process's peak resident memory so far, in bytes."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux's ru_maxrss starts from the parent's.
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def serve(system, core=None):
    if core is not None:  # Before any import that sizes a pool of threads.
        os.sched_setaffinity(0, {int(core)})
    replies, sys.stdout = sys.stdout, sys.stderr
    from experiments.benchmarks.problems import Job

    module = importlib.import_module(f"experiments.benchmarks.systems.with_{system}")
    print("{}", file=replies, flush=True)
    built = {}
    for line in sys.stdin:
        request = json.loads(line)
        job = Job(**request["job"])
        if job not in built:
            built[job] = module.build(job)
        start = time.perf_counter()
        estimates = built[job](request["seed"])
        seconds = time.perf_counter() - start
        reply = {"estimates": estimates.tolist(), "seconds": seconds, "memory": peak_memory()}
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    serve(*sys.argv[1:])
