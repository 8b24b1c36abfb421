"""Observations in, messages out. Synchronous and deterministic: time is an input."""

from trilac_daemon.engine.engine import Engine

__all__ = ["Engine"]
