import sys

from heatpulse.cli import main

sys.exit(main())
