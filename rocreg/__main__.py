"""`python -m rocreg`."""

import sys

from rocreg.cli import main

if __name__ == "__main__":
    sys.exit(main())
