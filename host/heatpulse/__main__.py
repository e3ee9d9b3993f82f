import sys

from heatpulse.cli import main

# The processes that fit many files import this again.
if __name__ == "__main__":
    sys.exit(main())
