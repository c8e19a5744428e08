"""Which kernels a network needs. Each set is compiled when the first network that needs it is solved."""

from gsc_hpc.flow.selection import compiles_to_blocks, compiles_to_products
from gsc_hpc.model.network import Network
from gsc_hpc.parallel.compilation import KernelSet

_WARMUP = "gsc_hpc.search.warmup"
SEARCH_KERNELS = KernelSet("search kernels", "complete", f"{_WARMUP}:call_search_kernels")
PRODUCT_KERNELS = KernelSet(
    "kernels for products and further rules", "products-complete", f"{_WARMUP}:call_product_kernels"
)
BLOCK_KERNELS = KernelSet(
    "kernels for periods and scenarios", "blocks-complete", f"{_WARMUP}:call_block_kernels"
)
BLOCK_PRODUCT_KERNELS = KernelSet(
    "kernels for products over periods and scenarios",
    "block-products-complete",
    f"{_WARMUP}:call_block_product_kernels",
)


def kernels_needed(*networks: Network) -> list[KernelSet]:
    """For `Executor.get_ready`, so that no worker compiles while the clock runs."""
    needed = (kernels_for(compiles_to_blocks(each), compiles_to_products(each)) for each in networks)
    return list(dict.fromkeys(kernels for own in needed for kernels in own))


def kernels_for(has_blocks: bool, has_products: bool) -> list[KernelSet]:
    is_needed = {
        SEARCH_KERNELS: True,
        PRODUCT_KERNELS: has_products,
        BLOCK_KERNELS: has_blocks,
        BLOCK_PRODUCT_KERNELS: has_blocks and has_products,
    }
    return [kernels for kernels in is_needed if is_needed[kernels]]
