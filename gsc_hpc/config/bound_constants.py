"""Tuned constants of the path relaxation's pools and tariffs."""

SITE_POOL_SIZE = 0.2  # the quantity that scales the steps of a site's pool, over the most that it is fed
RETURN_POOL_SIZE = 2.0  # and of a customer's, over the returns that arise
SIZE_CHARGE_SIZE = 1.0  # and of a tariff's row on the size of a lane's head, over that size
