"""A sort for lean kernels. numba's own sort allocates arrays, and takes seconds to compile."""

from combwm.checks import Floats, Ints
from combwm.numerics.jit import lean_kernel


@lean_kernel
def sort_order(order: Ints, keys: Floats, ties: Floats) -> None:
    """Fill `order` with the indices that sort by `keys` and then by `ties`, using Shell sort."""
    for place in range(len(order)):
        order[place] = place
    gap = 1
    while gap < len(order) // 3:
        gap = 3 * gap + 1
    while gap:
        for start in range(gap, len(order)):
            moving, place = order[start], start
            while place >= gap:
                other = order[place - gap]
                if keys[other] < keys[moving]:
                    break
                if keys[other] == keys[moving] and ties[other] <= ties[moving]:
                    break
                order[place] = other
                place -= gap
            order[place] = moving
        gap //= 3
