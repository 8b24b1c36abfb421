"""Weighted least squares of a survey network. `network` is the input, `adjust` does it, `results` is the output."""
