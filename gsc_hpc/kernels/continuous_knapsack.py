"""The continuous knapsack that decides whom a facility serves, solved by selection rather than a sort."""

import numpy as np

from gsc_hpc.kernels.jit import inline, internal, signed
from gsc_hpc.util.arrays import Records

# `profit` is for each unit of `amount`. Move estimates also keep the profit if the item's main source closed.
ITEM = np.dtype([("profit", "f8"), ("profit_if_closed", "f8"), ("amount", "f8"), ("tag", "i8")], align=True)


@inline
def amount_above(items: Records, count: int, floor: float) -> float:
    total = 0.0
    for index in range(count):
        total += items[index].amount * (items[index].profit > floor)
    return total


@inline
def _swap(items: Records, one: int, other: int) -> None:
    first, second = items[np.uint64(one)], items[np.uint64(other)]
    first.profit, second.profit = second.profit, first.profit
    first.profit_if_closed, second.profit_if_closed = second.profit_if_closed, first.profit_if_closed
    first.amount, second.amount = second.amount, first.amount
    first.tag, second.tag = second.tag, first.tag


@inline
def _partition(items: Records, low: int, high: int, split: float) -> tuple[int, float, float]:
    """Move the items above `split` to the front. Returns where they end, their amount, and that of the ties.

    This is Lomuto's scheme with no branch, since the processor would mispredict every other one.
    """
    end, taken, tied = low, 0.0, 0.0
    for index in range(np.uint64(low), np.uint64(high)):
        profit, amount = items[index].profit, items[index].amount
        _swap(items, signed(index), end)
        end, taken, tied = (
            end + (profit > split),
            taken + amount * (profit > split),
            tied + amount * (profit == split),
        )
    return end, taken, tied


@internal
def critical_profit(items: Records, count: int, capacity: float, floor: float) -> float:
    """The profit of the critical item, or `floor` if all the items above that fit. It reorders the items."""
    low, high = 0, count if amount_above(items, count, floor) > capacity else 0
    while low < high:  # quickselect
        _swap(items, (low + high) // 2, high - 1)
        split, amount = items[high - 1].profit, items[high - 1].amount
        end, taken, tied = _partition(items, low, high - 1, split)
        if taken > capacity:
            high = end
        elif taken + tied + amount >= capacity:
            return max(split, floor)
        else:
            low = _partition(items, end, high - 1, np.nextafter(split, -np.inf))[0] if tied > 0 else end
            high, capacity = high - 1, capacity - taken - tied - amount
    return floor
