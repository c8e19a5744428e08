"""The tuned constants of the search, by the part that uses them. Numerical tolerances stay with their code.

They were tuned on single-product networks. A change to one changes the plan that a seed gives, but never
the validity of a plan or a bound. Kernels compile these values in, so an edit here recompiles those
that use it.
"""

from typing import NamedTuple

# Evolution


class Preset(NamedTuple):
    population: int
    crossover_rate: float
    mutation_rate: float


PAPER = Preset(population=100, crossover_rate=0.6, mutation_rate=0.01)  # the population of all islands
FAST = Preset(population=12, crossover_rate=0.7, mutation_rate=0.3)  # the population of each island
PAPER_GENERATIONS = 500
PAPER_ISLANDS = 4
MIN_POPULATION = 4  # of an island
FAST_INITIAL = 4  # individuals drawn at a start; offspring fill the rest of the population
FAST_OFFSPRING = 4  # in a generation
STRENGTHS = (0.05, 0.10, 0.15, 0.20)  # the operator pool: α, the share of subtrees that each pair changes
THRESHOLDS = (10, 30, 60, 95)  # pair n is used until this many generations pass with no new best
CREDIT_DECAY = 0.02  # the share of an operator's record that each offspring replaces, in the fast preset
PRIOR_SHARE = 0.2  # of the draws ignore the record, so that no operator is forgotten
OTHER_PAIR_ODDS = 0.5  # for each step away from the pair that stagnation calls for, where records are alike
START_EPOCHS = (0, 2)  # designs given as starts are tried at once, and again when the limits have prices
N_ELITE = 4  # about this many survive on value alone
N_CLOSE = 3  # an individual's diversity is its distance to this many nearest others
SEEN_PER_INDIVIDUAL = 256  # slots for hashes of screened offspring, for each member of a population

# Variation

CROSSOVER_SCALE = 3.0  # times α in the fast preset, where local search would undo a smaller change
FAST_MUTATION_SHARES = (0.015, 0.04, 0.1, 0.2)  # of each pair; on large networks the least ones pay best
MUTATE_LAST_ECHELON = 0.6  # the chance that mutation replaces a partner of the echelon next to the customers
PARTNER_TOURNAMENT = 3  # mutation takes the nearest of this many partners drawn by roulette
NEW_OPTION_WEIGHT = 3.0  # in decoding, how much more the load of a site's new option counts than the parent's
RESIZE_CHANCE = 0.15  # that an echelon of a child runs one site more than the parent's; and one fewer
CLOSING_NOISE = 0.2  # added at random to the share of load lost, which picks the sites that a child closes
INITIAL_SLACK = 0.25  # mean spare capacity of an initial design, as a share of that required
COVER_BY_SWAPS = 0.7  # the chance that a design with too little room for a product first tries to swap sites
MAX_COVER_SWAPS = 12
MAX_SWAP_ENTRIES = 1_000_000  # cover rows × pairs of sites, beyond which it only opens sites
REPAIR_MARGINS = (1.3, 1.7, 2.5, 5.0, float("inf"))  # of the capacity required, tried in turn

# Sampling: weight = preference × (y + EXPLORATION × exp(−relative reduced cost / REDUCED_COST_SCALE) + floor)

EXPLORATION = 0.2
REDUCED_COST_SCALE = 0.08
WEIGHT_FLOOR = 1e-4
WEIGHT_FLOOR_WITHOUT_PLAN = 0.02
FRACTIONAL_SUPPORT = 0.01  # a choice with y above this counts as having no reduced cost

# Local search

NEIGHBOURHOOD_WIDTH = 0.3  # times α: the largest relative reduced cost of a choice that a move may make
THOROUGH_WIDTH = 0.5  # the same limit, for an island's new best
MOVE_LIST_LENGTH = 100
STEPS_PER_ECHELON = 64  # the best single steps, from which pairs are formed
MOVE_BATCH = 4  # moves solved before the list is re-ranked
MAX_FAILURES = 12  # solves with no gain that end a descent; a thorough one tries the whole list
FOLLOW_UP_FAILURES = 2  # after a gain, the same for the rest of the old list
CUTOFF_SLACK = 2e-4  # a move that loses more than this share on the candidate list gets no full pricing
ERROR_CACHE_SIZE = 4096
ERROR_CACHE_DECAY = 0.8  # of a move's remembered error, so that it is tried again in time
BIAS_RATE = 0.5  # the share of a residual that goes to the biases of the move's choices
BIAS_DECAY = 0.9  # each time that moves are ranked
SLOPE_DECAY = 0.01  # the share of the slope's history that one observation replaces
URGENCIES = (0.1, 1.0, 30.0)  # of a design's value: in turn, the price of a whole budget that it breaks

# Set covering

COVER_MAX_DENSITY = 0.4  # of the pairs of a site and a customer; with more lanes, covering is no problem
COVER_MAX_PRODUCT = 2e10  # rows² × columns, up to which dominated rows are looked for
COVER_MAX_LP_ENTRIES = 100_000  # of the LP that bounds the number of sites
COVER_BINDS = 0.8  # it is searched while a greedy cover costs this share of the best design's sites
COVER_SHARE = 0.7  # of an island's work
COVER_SWAP_CHANCE = 0.7  # that a search values swaps, which pay less where sites' costs differ widely
COVER_SLACK, COVER_SLACK_CHANCE = 0.03, 0.3  # this share of transport may go on sites, in so many searches

# Flows

CANDIDATES_PER_NODE = 5  # inbound arcs on the simplex's candidate list
PIVOT_BATCH = 48  # eligible arcs gathered before pivoting on the best of them
SIFTING_LENGTH = 10_000  # of the candidate list, from which pivots may keep to a working set of it
SIFTING_SCAN = 20  # arcs looked at for each eligible one, beyond which a scan counts as sparse
SIFTING_RATIO = 40  # listed arcs for each that a working set takes for its reduced cost
EVALUATION_CACHE_SIZE = 8192
BOX_WIDTH = 1.15  # column generation starts with each limit's price within this factor of the last
MAX_BOX_GROWTH = 30.0  # the factor is squared, up to this, each time that the price reaches the box
BOX_DROP = 3.0  # from this factor on, a price at the bottom of its box may fall to 0
MASTER_ITERATIONS, MASTER_ITERATIONS_PER_LIMIT = 100, 30

# Products, trips and single sources

SURROGATE_SLACK = 2e-3  # over blocks, a move that loses more than this share on the surrogate gets no LP
UNPACKED_LOSS = 2e-3  # above the incumbent: the value of a design whose lanes could not be made whole
ERROR_SHARE = 0.3  # of the surrogate's error at a design, by which a move may lose on it and still get an LP
ERROR_SHARE_DECAY = 0.8  # with each such move that fails
SURPLUS_PRICE = 0.2  # of a design's value, for least throughputs that exceed the orders by as much again
LEAST_RELIEF = 0.2  # a move that lessens such a surplus is credited with this much at least
WIDENING_SHARES = (0.3, 1.0)  # of the sites, put at their largest in turn in a design with no plan
UNSEEN_MOVES = 12  # with no gain that end a descent over the sites that the surrogate cannot judge
UNSEEN_NOISE = 0.2  # added at random to their ranking, which is by y and relative reduced cost
RETURNS_PASSED_ON = 0.5  # the share of what is collected that the surrogate sends back between sites too
MOST_SAVED = 0.8  # of an echelon's load in the surrogate, by what is recovered from returns
DIVE_STEPS, DIVE_SHARE = 12, 0.3  # each step takes this share of the open decisions on lanes
TRIP_TRIALS = 40  # last trips that a plan is tried without
LANE_BACKTRACKS = 15  # of the branching on lanes, for one design
LANE_BACKTRACK_COLUMNS = 100_000  # a small LP gets this many, divided by its columns
SMALL_LANE_BACKTRACKS = 60  # with more than these, branching follows even a good assignment
ASSIGNMENT_CANDIDATES = 6  # sites that each single-sourced customer may move to
ASSIGNMENT_WORK_PER_JOB = 100_000
ASSIGNMENT_PERSISTENCE = 8  # times that work, for a design that then comes close to the incumbent
PENALTY_GROWTH, PENALTY_DECAY = 0.3, 0.5  # the largest relative changes of an assignment's penalties
PRODUCT_TREE_SHARE = 0.8  # the least, where LPs make the islands slow and the tree finds many of the plans
MANY_PRODUCT_FLOWS = 500_000  # lanes × products: the root does not wait to use linking multipliers

# A design's LPs

KEPT_LP_COLUMNS = 400_000  # lanes × products × blocks, up to which one program serves for every design
KEPT_UNGUIDED_COLUMNS = 2_000_000  # the same with recipes, returns, stock or tariffs
KEPT_BLOCK_COLUMNS = 1000  # that take as much memory as a block's program does by itself
PERSISTENT_LP_COLUMNS = 6000  # with all sites, up to which the simplex itself keeps the LP for every design
WHOLE_LP_COLUMNS = 1500  # an LP with more is sifted, if the surrogate has a flow to start from
UNGUIDED_LP_COLUMNS = 50_000  # and with more than these in any case
FIRST_RIVALS, RIVALS_PER_ORDER = 100, 0.1  # lanes into orders that sifting starts with, beside the best
INNER_RIVALS = 3  # the same into each other node
OFFERS_PER_ORDER = 5  # on average, among which those prices choose
BALANCED_ORDERS = 500  # that could gain, from which the sites are priced to keep their loads
BALANCING_STEPS, BALANCING_GROWTH = 25, 1.2
LARGE_LP_GAP = 2e-4  # at which the search leaves an LP that is too large to keep
LP_ITERATIONS = 2000  # between two looks at whether the run is over
FORMULATION_WORK, FORMULATION_WORK_PER_COLUMN = 2_000_000, 600  # of a block's program
BLOCK_WORK, BOUNDS_WORK = 100_000, 20  # to fix a design: for each block, and each column
LP_LOADING_WORK, LP_LOADING_WORK_PER_COLUMN = 700_000, 400
LP_WORK, LP_WORK_PER_VARIABLE, LP_WORK_PER_BOUND = 250_000, 250, 5  # of a solve, besides its iterations
ITERATION_WORK, ITERATION_WORK_PER_VARIABLE = 5000, 5
PRICING_WORK, PRICING_WORK_PER_ENTRY = 100_000, 25

# Lagrangian dual and branch and bound


class VolumeParams(NamedTuple):
    iterations: int  # in a round, after which choices are fixed by reduced cost
    rounds: int
    alpha_max: float  # the largest weight of one subgradient in the running average
    patience: int  # iterations with no gain before the step shrinks; fewer than a round, as a pause forgets
    min_step: float
    min_gain: float  # in a round, as a share of the distance to the cutoff
    may_pause: bool = True  # when its task's work is spent
    # Shares of the gap. A round prices the sites so near to running, or twice as far after a miss; and it
    # takes a cover so near to the best. The root's rounds are exact, as only a small step ends them.
    pricing_margin: float = float("inf")
    tolerance: float = 0.0


ROOT_VOLUME = VolumeParams(iterations=30, rounds=100, alpha_max=0.1, patience=12, min_step=1e-3, min_gain=0.0)
NODE_VOLUME = VolumeParams(
    iterations=12,
    rounds=10,
    alpha_max=0.6,
    patience=2,
    min_step=1e-3,
    min_gain=0.1,
    pricing_margin=0.1,
    tolerance=0.005,
)
# The root's first rounds, until one gains less than this share of what its steps are sized for.
FAR_VOLUME = ROOT_VOLUME._replace(alpha_max=0.6, patience=5, min_gain=0.1)
# The root's last solve averages for longer, to follow ridges on which the first ones stalled.
LAST_ROOT_VOLUME = ROOT_VOLUME._replace(iterations=60, alpha_max=0.03, patience=40)
# With cuts the dual converges more slowly.
CUT_NODE_VOLUME = NODE_VOLUME._replace(iterations=20, alpha_max=0.3, patience=5, min_gain=0.03)
FIRST_STEP, MAX_STEP = 0.05, 2.0
STEP_GROWTH, STEP_SHRINKAGE = 1.1, 0.66
MIN_TARGET_GAP, MAX_TARGET_GAP = 5e-4, 0.02  # the gain that a step is sized for, as a share of the bound
PLANT_STEP = 0.25  # the steps of plants' prices against the others', as their subgradients jump the most
THRESHOLD_SLACK = 0.02  # how far below its last critical price a facility's subproblem first looks
NARROW_SHARE = 0.9  # with this share of narrow lanes into depots, their capacities go in the subproblems
STATE_WORK = 8  # for each that a step of the covering knapsack handles
KNAPSACK_STATES = 16384  # beyond these, the covering knapsack gives a bound in place of its optimum
LEVEL_ROUNDS = 4  # between line searches on the level of prices
STALLED_GAIN = 0.02  # a node has one sooner if two rounds gain less than this share of their target
LEVEL_STEP, LEVEL_GROWTH, LEVEL_TRIALS = 0.003, 3.0, 8  # the first step is this share of the mean price
PROBING_ROUNDS = 8  # between probings; there is also one at the end of a solve
PROBING_MIN_GAIN = 0.2  # the integrality gain, as a share of a node's gap, from which choices are probed
# A choice whose y is whole still counts as this fractional in branching, and as half that if its site's
# least reduced cost is this share of the node's gap.
BRANCHING_DISTANCE, BRANCHING_REDUCED_COST = 0.02, 0.2
LINKING_MIN_GAIN = 0.1  # the share of the root gap that the linking multipliers must close to be kept
MAX_LINKING_MULTIPLIERS = 4_000_000  # of the path relaxation, which keeps five vectors of them
PSEUDOCOST_PRIOR = 2  # observations' worth of the initial estimate
PRUNING_GAP = 5e-7  # a node is pruned when it cannot beat the incumbent by this share

# Nodes among the shards

TREE_BYTES = 2**29  # of open nodes in all; a shard with more than its part goes depth first
TREE_BYTES_WIDTH = 16  # beyond this many shards, that grows with the root of their number
NODES_FOR_IDLE_SHARD = 2
AHEAD_QUANTILE = 0.75  # of the others' levels, below which a shard that ends its step gives nodes away
TAKING_QUANTILE = 0.5  # of the levels, from which a shard takes nodes
TAKER_SHARE = 0.25  # of the shards, among which it shares them, so that they spread fast
NODE_WORK_DECAY = 0.2  # the share of the mean work of a node that each report replaces

# Cuts

MAX_ARCS_FOR_CUTS = 1_000_000  # a round of cuts cannot be paused
MAX_CUT_ROUNDS, CUTS_PER_ROUND = 12, 100
CUT_WINDOW, CUT_TAILING_OFF = 2, 0.05  # rounds end when so many have closed less than this share of the gap
CUTS_MIN_GAIN = 0.15  # the share of the root's gap that they must close to be kept
CUT_MIN_VIOLATION = 0.005  # as a share of the divisor
CUT_MIN_SUPPORT = 0.02  # smaller shares of a lane or a choice are noise in the mean solution
CUT_MIN_FRACTION = 0.02  # of the divisor, between a multiple of it and the right-hand side
CUT_SET_STEPS, CUT_SET_ENDS = 16, 200  # by which a set grows; and its most ends, with the customers
CUT_SERVED_SHARE = 0.9  # a customer joins a set that meets this much of its demand
CUT_NOISE = (0.0, *(0.1, 0.3, 1.0, 2.0) * 3)  # of each set grown from a site, as a share of its capacity

# Sub-MIP

CORE_ORIGINS = 4  # that each free order may come from, besides those that it has
CORE_NOISE = 3.0  # the most by which a detour is stretched, so that regions differ
CORE_CHOICES = 3  # of low reduced cost in each core, besides those of one good design
UNSEEN_CORE_CHOICES = 16  # the same at the sites that the surrogate cannot judge
CORE_CUSTOMERS = 50  # free in the first core
CORE_GROWTH = 1.25  # after a core that was solved to no avail; one that was not solved shrinks as much
CORE_NODES = 100
CORE_STAGNATION = 2  # epochs with no gain before cores start; until then the islands gain faster
CORES_PER_TASK = 4
CORE_MAX_SIZE = 1000  # as no limit on nodes bounds the time of a core's root
CORE_TO_THE_END = 0.5  # the chance that a core's window of stages goes on to the last
HELD_FLOW_SECONDS = 5e-5  # that each flow of the best plan adds to a series of cores
CORE_SHARE = 0.02  # of the run, for cores that gain nothing, where the flows of a design are exact
NEEDED_CORE_SHARE = 0.25  # the same where they are rounded, or some sites are unseen
SOLVER_START_SECONDS = 0.5  # of that share, for the solver's process
SUB_MIP_STAGNATION = 4  # epochs with no gain before all that is left is tried
SUB_MIP_REST = 2.0  # after such a solve with no gain, the wait as a multiple of its time
SUB_MIP_NODES = 1000  # for the first, and for the first on a set cover
SUB_MIP_GROWTH = 3  # the factor for each further one
FULL_MIP_ARCS = 4000  # with up to this many arcs out of sites that may run, the core is all that is left
FULL_MIP_CHOICES = 64  # beyond one for each site: with so few left, HiGHS tends to finish in seconds
SUB_MIP_WIDTH = 8  # from this width on, cores are kept for sub-MIPs
WIDTH_PER_SUB_MIP, WIDTH_PER_NEEDED_SUB_MIP = 16, 8  # as for the two shares above
SUB_MIP_LAG = 6_000_000_000  # the least work before a series of cores is due, with generations
WHOLE_MIP_LAG = 4  # times that, for the first solve of all that is left
SUB_MIP_LAG_SHARE = 0.2  # of the run so far, if that is more
FIRST_PLAN_SECONDS = 4.0  # for the first try at any plan, as no node limit bounds the root of a large MILP

# Epochs. Work is counted in units of about a nanosecond, never timed, so that a run can be repeated.

FIRST_EPOCH_WORK, FULL_EPOCH_WORK = 30_000_000, 250_000_000  # of an island; it doubles every second epoch
MIN_WORK_PER_ARC = 200
ARCS_PER_PRODUCT_FLOW = 4  # what a product on a lane counts as, in the length of an epoch
LONG_RUN = 16  # epochs, after which gains are rare and the work is doubled again to halve the overhead
EPOCH_GROWTH = 1.1  # from then on, so that an epoch stays near a tenth of the run so far
LONGEST_EPOCH = 7.0  # the factor to which it grows
WORK_PER_TASK = 2_500_000  # the least in a step for each busy shard: twice what the driver spends on one
LOCKSTEP_EPOCHS = 2  # the first ones, in which each shard makes one step and waits for the others
STEPS_IN_HAND = 2  # of a shard, so that it goes on while the driver takes its last report
STEP_SHARE, LONGEST_TREE_STEP = 0.03, 2_000_000_000  # a step on the tree grows as this share of its age
FIRST_TREE_SHARDS = 60  # more are taken on only as the tree ages
STEPS_PER_AGE = 10  # then their steps are at most one over this of its age
LEAST_TREE_CREDIT = 0.25  # of its island's work: with less for the tree, a shard takes no nodes
MAX_ROOT_STEP = 4  # times an island's work
WIDE_ROOT_WORK = 125_000_000  # of a step on the root, while most shards wait for it
CORES_PER_ISLAND = 16  # beyond the paper's four islands; the other cores search the tree
MAX_EPOCH_GENERATIONS = 25  # between migrations
OVERRUN_FACTOR = 3  # times an epoch's work, to which its last offspring may run
ISLAND_OVERRUN, PRODUCT_OVERRUN = 1.5, 2.5  # what the slowest island may come to; and with LPs
MIN_TREE_SHARE, MAX_TREE_SHARE = 0.15, 2.0  # the tree's work for each unit of the islands'
PROOF_TREE_SHARE = 12.0  # and this more, times the square of the share of the root's gap that it has closed
MAX_STAGNATION = 20  # epochs with no gain after which a run with no limit may stop
POINT_STAGNATION = 7  # the same for a point of a front
POINT_MIP_SECONDS = 10.0  # that HiGHS then has to close the point's gap
MIN_GAIN = 1e-5  # the relative improvement that counts as a gain
CALL_WORK = 60_000  # the Python around a kernel call
MASTER_WORK = 250_000  # one solve of the restricted master
