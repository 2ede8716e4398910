"""A binary heap in an array that the caller brings."""

from planner.arrays import Records
from planner.compiled import inner


@inner
def push(queue: Records, size: int, key: float, item: int) -> int:
    """Returns the new size."""
    hole = size
    while hole and queue[(hole - 1) // 2].key > key:
        queue[hole] = queue[(hole - 1) // 2]
        hole = (hole - 1) // 2
    queue[hole].key, queue[hole].item = key, item
    return size + 1


@inner
def pop(queue: Records, size: int) -> tuple[int, int]:
    """The item with the least key, and the new size."""
    least, last, hole = queue[0].item, size - 1, 0
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        if child + 1 < last and queue[child + 1].key < queue[child].key:
            child += 1
        if queue[child].key >= queue[last].key:
            break
        queue[hole] = queue[child]
        hole = child
    queue[hole] = queue[last]
    return least, last
