"""A binary min-heap of integers in a fixed array, whose size the caller keeps; and sorting and searching."""

from m2m_env.jit.arrays import Floats, Ints, Longs, unsigned
from m2m_env.jit.decorators import inline, inner

_INDEX_BITS = 20


@inline
def push(heap: Longs, size: int, key: int) -> int:
    """Add a key to a heap of `size` keys, and return the new size."""
    place = size
    while place > 0 and heap[unsigned((place - 1) >> 1)] > key:
        heap[unsigned(place)] = heap[unsigned((place - 1) >> 1)]
        place = (place - 1) >> 1
    heap[unsigned(place)] = key
    return size + 1


@inline
def pop(heap: Longs, size: int) -> tuple[int, int]:
    """Remove the least key. Returns it, and the new size."""
    least, size = heap[0], size - 1
    key, place = heap[unsigned(size)], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        # The entry past the end is `key` itself, so it needs no test of its own.
        child += heap[unsigned(child + 1)] < heap[unsigned(child)]
        if heap[unsigned(child)] >= key:
            break
        heap[unsigned(place)] = heap[unsigned(child)]
        place = child
    heap[unsigned(place)] = key
    return least, size


@inner
def sort_by(keys: Longs, order: Ints) -> None:
    """Fill `order` with the indices of `keys` in ascending order, keeping ties in place. It overwrites `keys`."""
    for index in range(len(order)):
        push(keys, index, keys[index] << _INDEX_BITS | index)
    for index in range(len(order)):
        order[index] = pop(keys, len(order) - index)[0] & ((1 << _INDEX_BITS) - 1)


@inner
def count_at_most(ascending: Ints | Floats, value: float) -> int:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ascending[middle] <= value else (low, middle)
    return low
