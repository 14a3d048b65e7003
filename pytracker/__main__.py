"""`python -m pytracker`."""

import sys

from pytracker.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
