"""Fixes from ranges, and how far they can be trusted."""
