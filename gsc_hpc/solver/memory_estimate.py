"""The memory that solving a network takes: the least, to refuse what cannot fit, and enough, to ask for.

The least is below the peaks that were measured, so that what is refused could not have been solved.
"""

import math

import numpy as np

from gsc_hpc.compile.presolve import starts_pair
from gsc_hpc.compile.single_flow import is_single_flow
from gsc_hpc.config.settings import Settings
from gsc_hpc.errors import InputError
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.network import Network
from gsc_hpc.results import flow_file
from gsc_hpc.solver.block_sizes import (
    count_blocks,
    flows_in_block,
    is_small,
    n_products,
    products_per_customer,
)
from gsc_hpc.util.formatting import gigabytes
from gsc_hpc.util.memory import OVERRIDE, allowed_memory

PROGRAM = 200e6  # bytes, as are all of these
FLOW_LOCATION = 50  # for each place in each block that is a min-cost flow
FLOW_LANE = 80  # for each lane in each distinct set of the lanes' figures
PERIOD_LANE = 30  # for each lane in each period
PRODUCT_BLOCK = 15e3  # for each block of any other kind
PRODUCT_LANE = 140  # for each lane in each such block
MILP_LANE = 1000  # for each lane in each block of the extensive form
RESULT_BLOCK = 2e3
RESULT_ROW = 900  # for each flow, where the result has them as rows
RESULT_CELLS = 160  # for each flow, with its row of the ledger, where it has them as columns
_OF_LANES = ("lanes.", "customers.max_km", "customers.unserved_cost")

MEBIBYTE = 2**20
PEAK_PROGRAM = 400e6  # with the kernels and Dask
PEAK_FACTOR = 3.0  # on what the least has beyond the program
PEAK_LP_FLOW = 400  # for each lane and product, where the flows are an LP
PEAK_MILP_FLOW = 3000
TASK_LANE = 30  # for each task that is running
TASK_LP_FLOW = 110
TASK_SHARE_OF_BLOCKS = 0.1
SENT_LANE = 150  # for the copies that a driver makes to send the network
SOLVER_PROCESS = 300e6  # of a sub-MIP
OPEN_NODES = 512 * MEBIBYTE  # in all, up to SHARDS_OF_OPEN_NODES, and by the root of the width beyond
SHARDS_OF_OPEN_NODES = 16
SMALL_TREE_SHARE = 0.25
MARGIN = 1.2


def bytes_needed(network: Network, method: str = "sadea") -> float:
    """The least that the process takes at its peak, in the solve or in the result."""
    n_blocks = math.prod(network.horizon.shape)
    quantity = network.horizon.quantity
    orders = int(np.count_nonzero(quantity))
    lanes = _usable_pairs(network) * orders / max(quantity.size, 1)  # without the orders of 0
    if method == "exact":
        solving = MILP_LANE * lanes * n_blocks
    elif is_single_flow(network):
        solving = FLOW_LOCATION * network.n_nodes * n_blocks
        solving += lanes * (FLOW_LANE * _lane_variants(network) + PERIOD_LANE * len(network.horizon.periods))
    else:
        solving = (PRODUCT_BLOCK + PRODUCT_LANE * lanes) * n_blocks
    has_rows = n_blocks * flows_in_block(network) <= flow_file.MOST_ROWS
    result = RESULT_BLOCK * n_blocks + (RESULT_ROW if has_rows else RESULT_CELLS) * orders
    return PROGRAM + max(solving, result)


class PeakEstimate:
    """Bytes that should be enough. With `has_whole_searches`, each task solves a problem of its own."""

    def __init__(self, network: Network, settings: Settings, has_whole_searches: bool) -> None:
        self._has_whole_searches = has_whole_searches
        self._settings = settings
        self._is_milp = settings.method == "exact"
        self.has_workers = has_whole_searches or (settings.backend != "local" and not self._is_milp)
        pairs = _usable_pairs(network)
        lp_flows = 0.0 if is_single_flow(network) else pairs * products_per_customer(network)
        has_blocks = math.prod(network.horizon.shape) > 1
        model = PEAK_FACTOR * (bytes_needed(network, settings.method) - PROGRAM)
        task = TASK_LANE * pairs + TASK_LP_FLOW * lp_flows + TASK_SHARE_OF_BLOCKS * model * has_blocks
        self._model = MARGIN * (model + (PEAK_MILP_FLOW if self._is_milp else PEAK_LP_FLOW) * lp_flows)
        self._task = MARGIN * task
        self._sent = MARGIN * SENT_LANE * len(network.lanes) * self.has_workers
        self._tree = OPEN_NODES * (SMALL_TREE_SHARE if is_small(network) else 1.0)

    def driver(self, cores: int) -> float:
        """At a checkpoint it holds the open nodes about three times over."""
        return PEAK_PROGRAM + self._model + self._sent + 3 * self._open_nodes(cores)

    def worker(self, cores: int) -> float:
        """Of a worker's process, or what a thread adds to the driver's."""
        if self._has_whole_searches:
            return PEAK_PROGRAM + SOLVER_PROCESS + self._model + self._task + self._tree
        own = SOLVER_PROCESS + self._task + 2 * self._open_nodes(cores) / cores
        return own + (PEAK_PROGRAM + self._model) * self.has_workers

    def _open_nodes(self, cores: int) -> float:
        width = 1 if self._has_whole_searches else self._settings.width_on(cores)
        return self._tree * math.sqrt(max(width / SHARDS_OF_OPEN_NODES, 1.0))


def check_memory(network: Network, method: str = "sadea") -> None:
    """Raises InputError if the network has blocks, and too many for the memory here."""
    if math.prod(network.horizon.shape) == 1:
        return
    needed = bytes_needed(network, method)
    if needed <= (memory := allowed_memory()).bytes:
        return
    sizes = {"periods": network.horizon.shape[0], "scenarios": network.horizon.shape[1]}
    sizes |= {"lanes": len(network.lanes), "products": n_products(network)}
    *others, last = [noun for noun, count in sizes.items() if count > 1]
    advice = [f"Use fewer {', '.join(others)}{' or ' * bool(others)}{last}."]
    if method == "exact":
        advice.append(f"The default method needs {gigabytes(bytes_needed(network))} or more.")
    raise InputError(
        f"Solving {count_blocks(network.horizon)} with {len(network.lanes):,} lanes each needs "
        f"{gigabytes(needed)} of memory or more, and {memory.source} {gigabytes(memory.bytes)}. "
        f"{' '.join(advice)} To check it for a larger machine, set {OVERRIDE} to that machine's memory."
    )


def _usable_pairs(network: Network) -> int:
    """Of places that a lane joins. Presolve may drop all but one of parallel lanes."""
    lanes = network.lanes
    is_usable = lanes.capacity > 0
    if network.has_figure("customers.max_km"):
        max_km = np.append(np.full(network.first_customer, np.inf), network.figure("customers.max_km"))
        is_usable &= ~(lanes.km > max_km[lanes.destination])
    return int(np.count_nonzero(starts_pair(lanes.origin[is_usable], lanes.destination[is_usable])))


def _lane_variants(network: Network) -> int:
    """How many different lists of changes the blocks make to the lanes."""
    networks = BlockNetworks(network)
    effects = {
        number: hash((x.figure, x.metric, x.rows.tobytes(), repr(x.value), repr(x.factor)))
        for number, x in enumerate(networks.blocks.changes)
        if x.figure.startswith(_OF_LANES)
    }
    changes = (networks.changes(*block) for block in networks.first_of_each_kind())
    return len({tuple(effects[number] for number in numbers if number in effects) for numbers in changes})
