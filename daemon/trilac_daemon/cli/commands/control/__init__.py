"""`trilac control`."""

from trilac_daemon.cli.verbs import verbs_of

command = verbs_of(
    __name__,
    """Survey, adjust and check the shore stations.

    \b
    Example:
      trilac control adjust observations.csv --marks marks.csv
    """,
)
