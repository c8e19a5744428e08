"""Tuned constants for making the steps of tariffs whole in a design's LP."""

STEP_TRIALS = 20  # amounts that a plan is tried with in a neighbouring step
STEPS_REGAINED = 0.25  # the share of what rounding loses that those trials may be expected to regain at most
CROSSINGS = 10  # solves in which amounts on a break go on into the next step
PROVEN_LANES = 2500  # lanes × products × blocks, up to which a design's best steps are proven
STEP_BACKTRACKS = 12  # of the branching on steps, before HiGHS takes over
LEAF_COLUMNS = 20_000  # up to which HiGHS may take over
LEAF_NODES, ONLY_DESIGN_NODES = 3000, 30_000
LEAF_WORK, LEAF_WORK_PER_ITERATION, LEAF_WORK_PER_COLUMN = 20_000_000, 100_000, 100  # the last, an iteration
STEP_WORK, STEP_WORK_PER_STEP = 300_000, 300  # to read the steps from a solution
