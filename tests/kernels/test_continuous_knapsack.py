import numpy as np

from gsc_hpc.kernels.continuous_knapsack import ITEM, critical_profit
from gsc_hpc.kernels.jit import kernel


@kernel
def critical(items, count, capacity, floor):
    return critical_profit(items, count, capacity, floor)


def test_the_critical_profit_fills_the_capacity_and_the_items_are_kept():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        count, floor = int(rng.integers(0, 40)), float(rng.integers(-3, 3))
        items = np.zeros(count + 1, ITEM)
        items["profit"] = rng.integers(-3, rng.choice([2, 8, 1000]), count + 1)
        items["amount"], items["tag"] = rng.integers(0, 5, count + 1), np.arange(count + 1)
        capacity, before = float(rng.integers(1, 2 * count + 2)), items.copy()
        profit, amount = before["profit"][:count], before["amount"][:count]
        price = critical(items, count, capacity, floor)
        assert price >= floor and amount[profit > price].sum() <= capacity
        assert price == floor or amount[profit >= price].sum() >= capacity
        assert (np.sort(items, order="tag") == before).all() and items[count] == before[count]
