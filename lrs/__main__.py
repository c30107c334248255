"""`python -m lrs`."""

import sys

from lrs.cli import main

sys.exit(main())
