"""A vessel and its instruments, as real bytes. Its geometry is PROJ's, and shares nothing with the solver's."""
