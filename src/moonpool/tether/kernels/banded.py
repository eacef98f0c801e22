"""Block elimination of the Jacobian: three blocks wide, or five where the cable is stiff.

Each elimination waits for the one before it. So a narrow band is eliminated from both ends towards
its middle, and the processor works on the two halves at once.
"""

from typing import Any

from moonpool.tether.kernels.algebra import (
    Vec,
    accumulate,
    accumulate_mat,
    add,
    apply,
    divide,
    divide_mat,
    factor,
    mat,
    product,
    put,
    put_mat,
    sub,
    vec,
)
from moonpool.tether.kernels.jit import kernel
from moonpool.tether.kernels.layout import Record, Records


@kernel
def _middle(first: int, last: int, wide: bool) -> int:
    return last if wide else (first + last + 1) // 2


@kernel
def _eliminate(node: Record, ahead: Any, near: Record, back: Any) -> None:
    """`ahead` is the node's block towards `near`, and `back` is that of `near` towards it."""
    pivot = factor(mat(node.diag))
    divided = divide_mat(pivot, mat(ahead))
    put_mat(node.diag, pivot)
    put_mat(ahead, divided)
    accumulate_mat(near.diag, -1.0, product(mat(back), divided))


@kernel
def factorise(nodes: Records, first: int, last: int, wide: bool) -> None:
    """Replace the rows of nodes first to last by their factors."""
    middle = _middle(first, last, wide)
    for i in range(first, middle):
        node, near, other = nodes[i], nodes[i + 1], first + last - i
        _eliminate(node, node.upper, near, near.lower)
        if other > middle:
            _eliminate(nodes[other], nodes[other].lower, nodes[other - 1], nodes[other - 1].upper)
        if wide and i + 1 < last:
            beyond, upper = nodes[i + 2], mat(node.upper)
            upper2, lower2 = divide_mat(mat(node.diag), mat(node.upper2)), mat(beyond.lower2)
            put_mat(node.upper2, upper2)
            accumulate_mat(near.upper, -1.0, product(mat(near.lower), upper2))
            accumulate_mat(beyond.lower, -1.0, product(lower2, upper))
            accumulate_mat(beyond.diag, -1.0, product(lower2, upper2))
    if first <= last:
        put_mat(nodes[middle].diag, factor(mat(nodes[middle].diag)))


@kernel
def _pass_on(node: Record, force: Vec, near: Record, back: Any) -> Vec:
    """Solve a node for `force`, and give the force that is then left on `near`."""
    delta = divide(mat(node.diag), force)
    put(node.delta, delta)
    return sub(vec(near.force), apply(mat(back), delta))


@kernel
def _pass_back(node: Record, ahead: Any, delta: Vec) -> Vec:
    delta = sub(vec(node.delta), apply(mat(ahead), delta))
    put(node.delta, delta)
    return delta


@kernel
def substitute(nodes: Records, first: int, last: int, wide: bool) -> None:
    """Fill `delta` of nodes first to last, from the factors. `force` is used up."""
    if first > last:
        return
    middle = _middle(first, last, wide)
    low, high = vec(nodes[first].force), vec(nodes[last].force)
    for i in range(first, middle):
        other = first + last - i
        low = _pass_on(nodes[i], low, nodes[i + 1], nodes[i + 1].lower)
        if other > middle:
            high = _pass_on(nodes[other], high, nodes[other - 1], nodes[other - 1].upper)
        if wide and i + 1 < last:
            beyond = nodes[i + 2]
            accumulate(beyond.force, -1.0, apply(mat(beyond.lower2), vec(nodes[i].delta)))
    if middle < last:  # Each half has counted the middle's own force.
        low = add(low, sub(high, vec(nodes[middle].force)))
    low = high = divide(mat(nodes[middle].diag), low)
    put(nodes[middle].delta, low)
    for i in range(middle - 1, first - 1, -1):
        node, other = nodes[i], first + last - i
        if wide and i + 1 < last:
            accumulate(node.delta, -1.0, apply(mat(node.upper2), vec(nodes[i + 2].delta)))
        low = _pass_back(node, node.upper, low)
        if other > middle:
            high = _pass_back(nodes[other], nodes[other].lower, high)
