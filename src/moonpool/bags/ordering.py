"""Sorts a stream that is nearly in order of time, in bounded memory."""

import heapq
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")


def in_order(items: Iterable[tuple[int, int, Item]], disorder_ns: int) -> Iterator[Item]:
    """Sort (time, rank, item) by time, then rank, then arrival, and yield the items."""
    heap: list[tuple[int, int, int, Item]] = []
    for order, (time_ns, rank, item) in enumerate(items):
        heapq.heappush(heap, (time_ns, rank, order, item))
        while heap[0][0] < time_ns - disorder_ns:
            yield heapq.heappop(heap)[-1]
    while heap:
        yield heapq.heappop(heap)[-1]
