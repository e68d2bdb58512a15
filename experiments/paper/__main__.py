"""Reproduce the paper: python -m experiments.paper [FIGURE ...] [--quick] [--sigma 0.2 ...]."""

import sys

from experiments.paper.command import main
from jaxsmc import batch

if __name__ == "__main__":
    batch.use_cpu_cores()
    sys.exit(main(sys.argv[1:]))
