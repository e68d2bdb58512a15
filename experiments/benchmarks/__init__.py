"""jaxsmc against other particle filters: `python -m experiments.benchmarks`."""
