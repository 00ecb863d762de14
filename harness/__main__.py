"""``python -m harness``: the ``phaseid`` command, for where that is not on the PATH."""

import sys

from harness.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
