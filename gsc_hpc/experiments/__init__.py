"""Generated networks, and the benchmark runner."""
