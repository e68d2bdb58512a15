"""Compiles and calls `osir.c`."""

import ctypes
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from experiments.benchmarks.problems import MU, SIGMA, THRESHOLDS, WIDTH

COMPILER = os.environ.get("CC", "cc")
FLAGS = ["-O3", "-march=native", "-ffast-math", "-funroll-loops", "-fPIC", "-shared"]
if os.uname().machine == "x86_64":
    FLAGS.append("-mprefer-vector-width=512")


def build(job):
    with tempfile.TemporaryDirectory() as folder:
        library, source = Path(folder, "osir.so"), Path(__file__).with_name("osir.c")
        subprocess.run([COMPILER, *FLAGS, "-o", library, source, "-lm"], check=True)
        function = ctypes.CDLL(str(library)).log_likelihood
    floats = np.ctypeslib.ndpointer(np.float32, flags="C")
    function.argtypes = [floats, ctypes.c_uint32, floats, ctypes.c_int, ctypes.c_int]
    function.restype = ctypes.c_double
    model = np.float32([MU, SIGMA, WIDTH, THRESHOLDS["renewal"]])
    [gaps] = job.centred().astype(np.float32)
    return lambda seed: np.array([function(model, seed, gaps, job.n_events, job.n_particles)])
