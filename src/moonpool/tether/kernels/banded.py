"""Block elimination of the Jacobian: three blocks wide, or five where the cable is stiff."""

from moonpool.tether.kernels.algebra import (
    accumulate,
    accumulate_mat,
    apply,
    divide,
    divide_mat,
    factor,
    mat,
    product,
    put,
    put_mat,
    vec,
)
from moonpool.tether.kernels.jit import kernel
from moonpool.tether.kernels.layout import Records


@kernel
def solve(nodes: Records, first: int, last: int, wide: bool) -> None:
    """Fill `delta` of nodes first to last. The Jacobian and `force` are used up."""
    for i in range(first, last + 1):
        node = nodes[i]
        pivot = factor(mat(node.diag))
        delta, upper = divide(pivot, vec(node.force)), divide_mat(pivot, mat(node.upper))
        put(node.delta, delta)
        put_mat(node.upper, upper)
        if i < last:
            near = nodes[i + 1]
            accumulate_mat(near.diag, -1.0, product(mat(near.lower), upper))
            accumulate(near.force, -1.0, apply(mat(near.lower), delta))
        if wide and i + 1 < last:
            near, beyond = nodes[i + 1], nodes[i + 2]
            upper2, lower2 = divide_mat(pivot, mat(node.upper2)), mat(beyond.lower2)
            put_mat(node.upper2, upper2)
            accumulate_mat(near.upper, -1.0, product(mat(near.lower), upper2))
            accumulate_mat(beyond.lower, -1.0, product(lower2, upper))
            accumulate_mat(beyond.diag, -1.0, product(lower2, upper2))
            accumulate(beyond.force, -1.0, apply(lower2, delta))
    for i in range(last - 1, first - 1, -1):
        node = nodes[i]
        accumulate(node.delta, -1.0, apply(mat(node.upper), vec(nodes[i + 1].delta)))
        if wide and i + 1 < last:
            accumulate(node.delta, -1.0, apply(mat(node.upper2), vec(nodes[i + 2].delta)))
