"""Starts the `gravpso` command.

It lies outside the package so that it can report a failure of `import gravpso` itself.
"""

import sys


def main() -> int:
    try:
        from gravpso import cli
    except ImportError as error:
        print("gravpso: error:", *str(error).split(), file=sys.stderr)
        return 2
    return cli.main()
