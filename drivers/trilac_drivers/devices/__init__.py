"""Decoders. An instrument is a module here that defines `DRIVER`; the catalogue finds it."""
