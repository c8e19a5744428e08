"""Slurm: settings, scripts, and the workers of a run."""
