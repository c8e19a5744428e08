"""Kernels that loop over periods and scenarios, on one shared topology."""
