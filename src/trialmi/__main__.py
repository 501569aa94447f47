"""`python -m trialmi`."""

import sys

from trialmi.cli import main

sys.exit(main())
