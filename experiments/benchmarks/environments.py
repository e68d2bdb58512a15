"""Each peer in an environment of its own, beside this file: `particles` needs NumPy below 2."""

import functools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from rich.console import Console

FOLDER = Path(__file__).resolve().parent
# The requirement, and the Python versions in order of preference. A newer Python gets a newer JAX.
PEERS = {
    "particles": ("particles==0.4", ("3.11", "3.12")),
    "smcx": ("smcx==2.1.0", ("3.13", "3.12", "3.11")),
    "cuthbert": ("cuthbert==0.1.1", ("3.13", "3.12", "3.11")),
    "pypomp": ("pypomp==1.2.0", ("3.13", "3.12")),
}
_VERSIONS = """
import json, platform, sys, importlib.metadata as metadata
found = {d.name.lower(): d.version for d in metadata.distributions()}
wanted = {name: found[name] for name in sys.argv[1:] if name in found}
print(json.dumps({"python": platform.python_version(), **wanted}))
"""

console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)


class BenchmarkError(Exception):
    """Something that stops the benchmark, said in one line."""


@functools.cache
def python_for(system):
    """The interpreter that runs a system; a peer is installed on first use."""
    if system not in PEERS:
        return Path(sys.executable)
    requirement, accepted = PEERS[system]
    folder = FOLDER / f".venv-{system}"
    python, stamp = folder / "bin" / "python", folder / "installed.txt"
    if python.exists() and stamp.exists() and stamp.read_text() == requirement:
        return python
    console.print(f"Installing {requirement} into {folder.name}")
    for command in (
        [_find_python(system, accepted), "-m", "venv", "--clear", folder],
        [python, "-m", "pip", "install", "--quiet", requirement],
    ):
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            cause = (done.stderr.strip() or "no message").splitlines()[-1]
            raise BenchmarkError(f"{requirement} did not install ({cause}); --peers can omit it.")
    stamp.write_text(requirement)
    return python


def versions(system):
    """The versions of Python, the system and its array libraries in its environment."""
    command = [python_for(system), "-c", _VERSIONS, system, "jax", "numpy"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def _find_python(system, accepted):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for version in accepted:
        installed = sorted(pyenv.glob(f"versions/{version}.*/bin/python"), reverse=True)
        for python in filter(None, [shutil.which(f"python{version}"), *installed]):
            # A pyenv shim is on the path even when its version is not selected.
            if subprocess.run([python, "-V"], capture_output=True).returncode == 0:
                return python
    wanted = " or ".join(accepted)
    raise BenchmarkError(f"{system} needs Python {wanted} on the PATH; --peers can omit it.")
