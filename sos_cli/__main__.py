"""`python -m sos_cli` is sosctl."""

import sys

from sos_cli.main import main

sys.exit(main())
