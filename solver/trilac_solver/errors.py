"""The two ways a request can fail. Their text is shown to the user as it stands."""


class InputError(ValueError):
    """Bad usage, configuration or input. The text names the file, the line or key, and the cure."""


class NoSolutionError(Exception):
    """The input is sound but has no solution, or more than one. The text says why."""
