"""The `molbranch` command."""

import signal
import sys

from . import _native


def main() -> None:
    # Python's handler would only note a Ctrl-C, for when the command has returned.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["molbranch", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
