"""``python -m rtbci``."""

import sys
from pathlib import Path

from rtbci.cli.main import main

if __name__ == "__main__":
    # `-m` puts the working folder first, where a user's own `calibration` would hide ours.
    if Path(__file__).resolve().parents[1] != Path.cwd():
        sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != Path.cwd()]
    main()
