"""A binary min-heap of integers, whose keys can be decreased while they are in the heap."""

import math
from typing import NamedTuple

from combwm.checks import Floats, Ints
from combwm.numerics.jit import lean_kernel, u32

_ABSENT = -1


class Heap(NamedTuple):
    """The arrays of a heap, in which `items[0]` has the least key. The caller tracks the size."""

    items: Ints
    places: Ints  #: each item's position in `items`
    keys: Floats  #: each item's key, which is kept after the item is popped


@lean_kernel
def clear(heap: Heap) -> None:
    """Take every item out, and make its key infinite."""
    for item in range(len(heap.keys)):
        heap.places[item], heap.keys[item] = _ABSENT, math.inf


@lean_kernel
def offer(heap: Heap, size: int, item: int, key: float) -> int:
    """Add an item or decrease its key, and return the heap's new size."""
    items, places, keys = heap
    keys[u32(item)], place = key, places[u32(item)]
    if place == _ABSENT:
        place, size = size, size + 1
    while place:
        above = (place - 1) >> 1
        parent = items[u32(above)]
        if keys[u32(parent)] <= key:
            break
        items[u32(place)], places[u32(parent)] = parent, place
        place = above
    items[u32(place)], places[u32(item)] = item, place
    return size


@lean_kernel
def pop(heap: Heap, size: int) -> int:
    """Remove `items[0]`, and return the heap's new size."""
    items, places, keys = heap
    first, size, place = items[0], size - 1, 0
    last = items[u32(size)]
    key = keys[u32(last)]
    while 2 * place + 1 < size:
        below = 2 * place + 1
        if below + 1 < size and keys[u32(items[u32(below + 1)])] < keys[u32(items[u32(below)])]:
            below += 1
        child = items[u32(below)]
        if key <= keys[u32(child)]:
            break
        items[u32(place)], places[u32(child)] = child, place
        place = below
    items[u32(place)], places[u32(last)] = last, place
    places[u32(first)] = _ABSENT
    return size
