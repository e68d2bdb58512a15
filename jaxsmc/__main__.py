"""`python -m jaxsmc` is the `jaxsmc` command."""

import sys

from jaxsmc.cli import main

if __name__ == "__main__":
    sys.exit(main())
