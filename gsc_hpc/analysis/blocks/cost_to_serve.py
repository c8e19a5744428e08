from gsc_hpc.analysis.cost_to_serve import ATTRIBUTED, ExpectedCostToServe

__all__ = ["ATTRIBUTED", "ExpectedCostToServe"]
