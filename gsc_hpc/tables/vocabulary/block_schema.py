"""Moved to horizon_schema.py."""

from gsc_hpc.tables.vocabulary.horizon_schema import EXPECTED

__all__ = ["EXPECTED"]
