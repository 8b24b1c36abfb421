"""Joins a survey's configuration to the simulator in `trilac_drivers`."""

from trilac_daemon.simulation.setup import simulation_of

__all__ = ["simulation_of"]
