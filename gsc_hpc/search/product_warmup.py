"""Until its importer has moved."""

from gsc_hpc.search.kernel_sets import PRODUCT_KERNELS

__all__ = ["PRODUCT_KERNELS"]
