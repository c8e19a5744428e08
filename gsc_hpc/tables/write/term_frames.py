"""Moved to columns.py."""

from gsc_hpc.tables.write.columns import declared, site_names, texts

__all__ = ["declared", "site_names", "texts"]
