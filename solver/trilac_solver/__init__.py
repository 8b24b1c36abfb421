"""The mathematics of Trilac: no I/O and no clock."""
