"""Map a pure function over replicas, parameters or records: in chunks, on all devices, resumably.

`run` does the work. On a CPU, call `use_cpu_cores` first so that each core is a device.
"""

from jaxsmc.batch.cores import use_cpu_cores
from jaxsmc.batch.runner import run

__all__ = ["run", "use_cpu_cores"]
