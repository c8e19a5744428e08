"""Which kernels a network needs, beyond those of every search."""

from gsc_hpc.compile.builder import needs_products
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.compilation import KernelSet
from gsc_hpc.search.product_warmup import PRODUCT_KERNELS


def kernels_needed(*networks: Network) -> list[KernelSet]:
    """For `Executor.get_ready`, so that no worker compiles while the clock runs."""
    return list(dict.fromkeys(kernels for network in networks for kernels in _needed_by(network)))


def _needed_by(network: Network) -> list[KernelSet]:
    if network.blocks:
        from gsc_hpc.search.blocks.warmup import kernels_for

        return kernels_for(network)
    return [PRODUCT_KERNELS] if needs_products(network) else []
