"""The tuned constants of the search over periods and scenarios. No kernel compiles them in."""

from gsc_hpc.config.constants import VolumeParams

# Samples of the scenarios

SAMPLE_BLOCKS, SAMPLE_BLOCKS_BY_LP = 64, 12  # with more, islands evolve on a sample of about this many
MIN_SAMPLE = 6  # scenarios
MAX_STRESS_TESTS = 4  # scenarios added to a sample for their feasibility alone
MEANS_PER_KIND = 3  # of scenarios that differ only in demand
MAX_JENSEN_GAP = 1.5e-3  # by which a design may cost less on those means, for them to stand in
MAX_GROUPS = 64  # of scenarios, each a task. Their number never depends on that of the workers
CANDIDATES, CANDIDATES_BY_LP = 6, 1  # the islands' designs that are valued on all the scenarios in an epoch

# Variation and local search

TIME_CROSSOVER, TIME_MUTATION = 0.3, 0.5  # the chances that a child's crossover, or its mutation, is in time
SHIFT_TOGETHER = 0.3  # the chance that a mutation in time moves all the events of a period, as a chain needs
FRESH_START = 0.25  # the chance that a child is drawn anew, where a product needs several sites at once
FROM_THEN_ON = 0.5  # the chance that a new choice holds from a random period, and not in all
MAX_FAILURES, THOROUGH_FAILURES = 10, 60  # moves with no gain that end a descent
PAIRED_STEPS = 64  # of each echelon, the best of which are paired where it has several cover rows
MAX_EXACT_FAILURES = 4  # the same, among those that were worth their exact flows
SMALL_LP_ARCS = 12_000  # lanes × products × blocks, up to which one LP serves for every design
RACE_MIN_BLOCKS = 4
RACE_EXTRAPOLATION = 0.6
ERROR_CACHE_SIZE = 8192
IMPROVEMENT_WORK_PER_ARC = 400  # of a descent on all the scenarios, for each arc of each block
STEP_WORK = 300_000  # the Python around one step of a descent, or one iteration of the bound

# Bound

ROOT_VOLUME = VolumeParams(iterations=30, rounds=100, alpha_max=0.3, patience=12, min_step=1e-3, min_gain=0.0)
LAST_ROOT_VOLUME = ROOT_VOLUME._replace(rounds=2, alpha_max=0.1)  # after the rounds of cuts
TIMELINE_STEP = 0.4  # of the multipliers that tie a design to its timelines, relative to a site's capacity
LONGEST_PEAK = 4  # periods, in a cover row that starts within a stage
TAIL_STEP = 20.0  # of the tail weights, relative to a unit's price
STRESS_WEIGHT = 0.02  # of a scenario of probability 0, whose multipliers mostly belong at 0
TREE_SHARE = 1.0  # the least work of the tree for each unit of the islands'
WIDE_GAP = 0.08  # above this, branching gains little, and the tree starts with a small share
PATH_BLOCK_WORK = 150_000  # the Python around one block's path relaxation, in one iteration
MAX_ARCS_FOR_CUTS = 300_000  # over all the blocks, since a round of cuts cannot be paused
MIN_SITES_FOR_CUTS = 50  # over all the stages. A smaller tree is done before cuts have repaid their rounds
CUTS_PER_SUBPROBLEM = 30  # in a round
BLOCK_CUT_NOISE = (0.0, 0.3, 1.0)  # as `CUT_NOISE`, for a block that is a min-cost flow
CUTS_MIN_GAIN = 0.04  # of the root's gap. They close much more of it after the first branchings
FULL_MIP_ARCS = 12_000  # over all the blocks

# The root over many scenarios

MIN_GROUP_ROUNDS, MAX_GROUP_ROUNDS = 3, 10  # in which each group of scenarios is solved by itself
GROUP_MIN_GAIN = 0.02  # in a round, as a share of the gap
MERGED_ROUNDS = (1, 3, 6)  # after which the run gets a bound, while the rounds go on
GROUP_VOLUME = ROOT_VOLUME._replace(rounds=2, alpha_max=0.15, patience=6, min_step=1e-6)
GROUP_VOLUMES = (  # of each round; the last is for the rest
    GROUP_VOLUME._replace(rounds=3),
    GROUP_VOLUME,
    GROUP_VOLUME,
    GROUP_VOLUME._replace(alpha_max=0.07, patience=10),
)
GROUP_STEP = 0.015  # over the number of rounds so far: the least step with which the next begins
OVER_RELAXATION = 1.5  # times the transfers that would bring the groups to agree, after the first round
MERGED_STEP = 0.008  # the first on all the scenarios
# On all of them the root ends early, as that is one task, and the nodes go on with the ascent.
SAMPLED_ROOT_VOLUME = ROOT_VOLUME._replace(alpha_max=0.15, patience=6, min_gain=0.015)
