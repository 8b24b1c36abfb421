"""Lines, tides and soundings."""
