from gsc_hpc.analysis.per_block import (
    PlannedBlock,
    block_figures,
    block_ids,
    each_block,
    objective_weights,
    period_networks,
)

__all__ = ["PlannedBlock", "block_figures", "block_ids", "each_block", "objective_weights", "period_networks"]
