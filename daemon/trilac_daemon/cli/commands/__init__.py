"""One module a command. Each defines `command`: a function, or a `typer.Typer` of verbs."""
