from gsc_hpc.analysis.idle_sites import settle_idle_sites as settle_idle_blocks

__all__ = ["settle_idle_blocks"]
