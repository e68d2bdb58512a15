"""Reproduce the paper: python -m experiments.paper [FIGURE ...] [--quick] [--sigma 0.2 ...]."""

import os
import sys

from experiments.paper.command import main
from jaxsmc import batch

if __name__ == "__main__":
    if "--quick" in sys.argv:  # A small run is nearly all compiling.
        flags = os.environ.get("XLA_FLAGS", "")
        os.environ["XLA_FLAGS"] = f"--xla_backend_optimization_level=1 {flags}"
    batch.use_cpu_cores()
    sys.exit(main(sys.argv[1:]))
