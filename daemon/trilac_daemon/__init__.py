"""The Trilac service: configuration, engine, journal, outputs and commands."""
