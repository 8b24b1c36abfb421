"""Ellipsoids, datums, grids and angles."""
