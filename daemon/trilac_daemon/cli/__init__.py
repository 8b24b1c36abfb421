"""The `trilac` command."""
