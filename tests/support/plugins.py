"""Importing this installs the residual coder TRIAL_CODER, as a package in `site/`."""

import sys
from pathlib import Path

TRIAL_CODER = "trial"

sys.path.append(str(Path(__file__).parent / "site"))
