"""The experiments. None draws, and all use jaxsmc's public names only.

Each takes `run(name, function, replicas, *shared)`, which is `jaxsmc.batch.run` with the key and
checkpoint filled in, and returns nested dicts of arrays.
"""
