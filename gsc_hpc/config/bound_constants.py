"""Tuned constants of the root's cuts and trial branchings, and of the path relaxation's pools and tariffs."""

from gsc_hpc.config.constants import ROOT_VOLUME

CUT_ROUND_VOLUME = ROOT_VOLUME._replace(rounds=3, min_step=1e-4, may_pause=False)
LONG_CUT_ROUND_VOLUME = CUT_ROUND_VOLUME._replace(rounds=6, alpha_max=0.05)  # where iterations are quick
RETRIAL_VOLUME = ROOT_VOLUME._replace(rounds=6, alpha_max=0.2, may_pause=False)  # of the aggregated dual
BEFORE_CUTS_VOLUME = ROOT_VOLUME._replace(patience=6, min_step=0.008)  # the rounds of cuts will finish it
CUT_STEP, LAST_STEP = 0.01, 0.02  # its first step in a round of cuts, and in the solve that follows them
CUT_PRICE_STEP = 2.5  # the steps of cuts' prices against those of other multipliers

TRIAL_GAIN = 0.01  # of the gap. If neither branch of the first candidate gains this, more are tried
MAX_TRIALS, TRIAL_WORK = 24, 500_000_000
TRIAL_WEIGHT = 4  # observations' worth of each

SITE_POOL_SIZE = 0.2  # the quantity that scales the steps of a site's pool, over the most that it is fed
RETURN_POOL_SIZE = 2.0  # and of a customer's, over the returns that arise
SIZE_CHARGE_SIZE = 1.0  # and of a tariff's row on the size of a lane's head, over that size
