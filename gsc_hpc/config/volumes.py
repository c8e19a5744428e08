"""The iteration that bounds the volumes of a network with recipes, returns or stock."""

CEILING = 1e30  # the bounds fall from here
UNBOUNDED = 1e18  # one that stays above this is taken for none
MOST_SWEEPS = 5000
SETTLED = 1e-4  # the iteration ends when no bound falls by more than this share
MARGIN = 1e-12  # for rounding
MOST_COVER_SWEEPS = 200  # prices that a circle of recipes still lowers after these are given up
