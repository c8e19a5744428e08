from gsc_hpc.analysis.outages import Outages

__all__ = ["Outages"]
