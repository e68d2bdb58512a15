"""The `jaxsmc` command. JAX is imported only once the flags have been checked."""

from jaxsmc.cli.entry import main

__all__ = ["main"]
