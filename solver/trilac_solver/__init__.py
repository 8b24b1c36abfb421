"""The mathematics of Trilac: no I/O and no clock. The names in `__all__` are its whole public API."""

from trilac_solver.errors import InputError, NoSolutionError
from trilac_solver.geodesy.ellipsoid import WGS84, Ellipsoid
from trilac_solver.ranging.fix import Fix, solve_fix
from trilac_solver.ranging.station import Station

__all__ = ["WGS84", "Ellipsoid", "Fix", "InputError", "NoSolutionError", "Station", "solve_fix"]
