"""Runs the command that the wheel holds."""

import os
import subprocess
import sys

from ._process import program


def main() -> None:
    arguments = [program(), *sys.argv[1:]]
    if sys.platform == "win32":  # where exec does not keep the process
        sys.exit(subprocess.call(arguments))
    os.execv(arguments[0], arguments)


if __name__ == "__main__":
    main()
