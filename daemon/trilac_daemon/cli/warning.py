"""A doubt that does not stop a command."""

import sys


def warn(text: object) -> None:
    print(f"warning: {text}", file=sys.stderr)
