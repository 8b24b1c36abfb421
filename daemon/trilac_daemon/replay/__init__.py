"""Logs and journals through the same decoders and engine that run live."""

from trilac_daemon.replay.sources import journal_steps, log_steps
from trilac_daemon.replay.steps import play

__all__ = ["journal_steps", "log_steps", "play"]
