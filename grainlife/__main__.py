"""`python -m grainlife`."""

import sys

from grainlife.cli.main import main

sys.exit(main())
