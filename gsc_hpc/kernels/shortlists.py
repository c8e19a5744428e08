"""Each site's offers (lanes out, lanes in, energy), with the cheapest few kept sorted at the front."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.kernels.graph import Array, Graph
from gsc_hpc.kernels.jit import helper, inline, kernel

OUT, IN, ENERGY = 0, 1, 2  # a site's lists are 3 * site + these
NO_ARC = 2**32 - 1

# `key` is `cost` plus the multiplier at index `toll`; `most` bounds the quantity.
ITEM = np.dtype([("key", "f8"), ("cost", "f8"), ("most", "f8"), ("toll", "u4"), ("arc", "u4")], align=True)


class Shortlists(NamedTuple):
    items: Array  # with one spare at the end, for swapping
    start: Array
    length: Array  # of the sorted front
    reached: Array  # how far into each list the last evaluation went


def new_shortlists(graph: Graph) -> Shortlists:
    lists = 3 * (len(graph.choice_start) - 1)
    start, length, reached = np.zeros((3, lists + 1), np.int64)
    shortlists = Shortlists(np.zeros(len(graph.tail) + lists + 1, ITEM), start, length, reached)
    load_items(graph, shortlists)
    return shortlists


@inline
def _put(graph: Graph, item: np.record, arc: int, toll: int, most: float) -> None:
    item.arc, item.toll, item.cost, item.most = NO_ARC, toll, 0.0, most
    if arc >= 0:
        item.arc, item.cost, item.most = arc, graph.cost[arc], min(most, graph.capacity[arc] * graph.grain)


@kernel
def load_items(graph: Graph, lists: Shortlists) -> None:
    """Tolls are indexed by node for buying there, by nodes + node for selling there; the last is zero."""
    nodes, count = graph.first_exit, 0
    for site in range(len(graph.choice_start) - 1):
        node = graph.first_site + site
        for arc in range(graph.out_start[node], graph.out_start[node + 1]):
            head = np.int64(graph.head[arc])
            most = graph.demand[head] * graph.grain if head >= graph.first_customer else np.inf
            _put(graph, lists.items[count], np.int64(arc), nodes + head, most)
            count += 1
        lists.start[3 * site + IN] = count
        if node >= graph.first_dc > graph.first_site:  # the plants' lists hold the lanes into a DC
            _put(graph, lists.items[count], np.int64(-1), node, np.inf)
            count += 1
        elif graph.first_site == 0:
            _put(graph, lists.items[count], np.int64(-1), 2 * nodes, np.inf)
            count += 1
        else:
            for place in range(graph.in_start[node], graph.in_start[node + 1]):
                lane = np.int64(graph.in_arcs[place])
                _put(graph, lists.items[count], lane, np.int64(graph.tail[lane]), np.inf)
                count += 1
        lists.start[3 * site + ENERGY] = count
        first, last = graph.energy_start[site], graph.energy_start[site + 1]
        for source in range(first, max(last, first + 1)):
            _put(graph, lists.items[count], source if source < last else -1, 2 * nodes, np.inf)
            count += 1
        lists.start[3 * site + 3] = count
    for index in range(len(lists.start) - 1):
        lists.length[index] = min(lists.start[index + 1] - lists.start[index], 16)


@inline
def _swap(items: Array, one: int, other: int) -> None:
    spare = len(items) - 1
    items[spare] = items[one]
    items[one] = items[other]
    items[other] = items[spare]


@helper
def sort_items(items: Array, first: int, last: int) -> None:
    """Shell sort, which is quick on the nearly sorted lists that a small step leaves."""
    spare, gap = len(items) - 1, 1
    while 40 * gap < last - first:
        gap = 5 * gap + 2
    while gap > 0:
        for index in range(first + gap, last):
            key = items[index].key
            if key < items[index - gap].key:
                items[spare], place = items[index], index
                while place >= first + gap and key < items[place - gap].key:
                    items[place] = items[place - gap]
                    place -= gap
                items[place] = items[spare]
        gap //= 5


@helper
def bring_forward(items: Array, first: int, last: int, front: int, wanted: int) -> None:
    """Sort the `wanted` cheapest items to the front. The present front is a good guess at them."""
    bar = -np.inf
    for index in range(first, first + front):
        bar = max(bar, items[index].key)
    split, goal = first + front, first + wanted
    for index in range(first + front, last):
        if items[index].key < bar:
            _swap(items, index, split)
            split += 1
    low, high = (first, split - 1) if split >= goal else (split, last - 1)
    while low < goal <= high:
        key, left, right = items[goal].key, low, high
        while left <= right:
            while items[left].key < key:
                left += 1
            while items[right].key > key:
                right -= 1
            if left <= right:
                _swap(items, left, right)
                left, right = left + 1, right - 1
        low, high = (low, right) if goal <= right else (left, high)
    sort_items(items, first, goal)
