"""Dask's settings for a scheduler and workers that we start."""

DASK_CONFIG = {
    "distributed.scheduler.allowed-failures": 20,  # workers that reach their wall time are no fault of a task
    "distributed.scheduler.worker-ttl": "90s",
    "distributed.scheduler.work-stealing-interval": "100ms",  # a step may be shorter than Dask's second
    "distributed.admin.large-graph-warning-threshold": "1TB",  # a state may be large, and must go out once
    "distributed.admin.tick.interval": "500ms",  # these two poll, on cores that the search could use
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.worker.profile.enabled": False,  # it takes the GIL often, and cannot see into kernels
}
