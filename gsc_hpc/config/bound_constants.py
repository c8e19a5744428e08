"""Tuned constants of the path relaxation's pools."""

SITE_POOL_SIZE = 0.2  # the quantity that scales the steps of a site's pool, over the most that it is fed
RETURN_POOL_SIZE = 2.0  # and of a customer's, over the returns that arise
