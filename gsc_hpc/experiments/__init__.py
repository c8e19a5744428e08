"""Generated networks for experiments."""
