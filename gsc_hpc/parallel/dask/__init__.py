"""The parts of the Dask backend: what runs on workers, and how the driver keeps track of it."""
