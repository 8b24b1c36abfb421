"""`trilac control`."""

from trilac_daemon.cli.verbs import verbs_of

command = verbs_of(
    __name__,
    """Survey, adjust and check the shore stations that every fix depends on.

    \b
    Example:
      trilac control adjust network.gkf
    """,
)
