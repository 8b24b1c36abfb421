"""The vessel through time: the filter, its smoother, and the check of one source against another."""
