"""Vectors and 3 by 3 matrices as tuples, which the compiler keeps in registers."""

import math
from typing import Any

from moonpool.tether.kernels.jit import kernel

Vec = tuple[float, float, float]
Mat = tuple[Vec, Vec, Vec]
"""By rows."""

ZERO = (0.0, 0.0, 0.0)
UP = (0.0, 0.0, 1.0)
NIL = (ZERO, ZERO, ZERO)


@kernel
def vec(field: Any) -> Vec:
    return field[0], field[1], field[2]


@kernel
def put(field: Any, a: Vec) -> None:
    field[0], field[1], field[2] = a


@kernel
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def sub(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(s: float, a: Vec) -> Vec:
    return s * a[0], s * a[1], s * a[2]


@kernel
def mix(s: float, a: Vec, t: float, b: Vec) -> Vec:
    """s·a + t·b."""
    return s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2]


@kernel
def accumulate(field: Any, s: float, a: Vec) -> None:
    """field += s·a."""
    field[0] += s * a[0]
    field[1] += s * a[1]
    field[2] += s * a[2]


@kernel
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Vec) -> float:
    """The length, kept above zero so that it can divide."""
    return math.sqrt(dot(a, a) + 1e-60)


@kernel
def unit(a: Vec) -> Vec:
    return scale(1.0 / norm(a), a)


@kernel
def mat(field: Any) -> Mat:
    return (
        (field[0], field[1], field[2]),
        (field[3], field[4], field[5]),
        (field[6], field[7], field[8]),
    )


@kernel
def put_mat(field: Any, m: Mat) -> None:
    field[0], field[1], field[2] = m[0]
    field[3], field[4], field[5] = m[1]
    field[6], field[7], field[8] = m[2]


@kernel
def lane(field: Any, j: int) -> Vec:
    """Column j of a batch's field, as are the next three."""
    return field[0, j], field[1, j], field[2, j]


@kernel
def put_lane(field: Any, j: int, a: Vec) -> None:
    field[0, j], field[1, j], field[2, j] = a


@kernel
def lane_mat(field: Any, j: int) -> Mat:
    return (
        (field[0, j], field[1, j], field[2, j]),
        (field[3, j], field[4, j], field[5, j]),
        (field[6, j], field[7, j], field[8, j]),
    )


@kernel
def put_lane_mat(field: Any, j: int, m: Mat) -> None:
    field[0, j], field[1, j], field[2, j] = m[0]
    field[3, j], field[4, j], field[5, j] = m[1]
    field[6, j], field[7, j], field[8, j] = m[2]


@kernel
def mix_mat(s: float, m: Mat, t: float, n: Mat) -> Mat:
    """s·m + t·n."""
    return mix(s, m[0], t, n[0]), mix(s, m[1], t, n[1]), mix(s, m[2], t, n[2])


@kernel
def accumulate_mat(field: Any, s: float, m: Mat) -> None:
    """field += s·m."""
    put_mat(field, mix_mat(1.0, mat(field), s, m))


@kernel
def diagonal(x: float, y: float, z: float) -> Mat:
    return (x, 0.0, 0.0), (0.0, y, 0.0), (0.0, 0.0, z)


@kernel
def plus_outer(m: Mat, a: Vec, b: Vec) -> Mat:
    """m + a·bᵀ."""
    return mix(1.0, m[0], a[0], b), mix(1.0, m[1], a[1], b), mix(1.0, m[2], a[2], b)


@kernel
def plus_upward(m: Mat, a: Vec) -> Mat:
    """m + a·UPᵀ."""
    x, y, z = m
    return (x[0], x[1], x[2] + a[0]), (y[0], y[1], y[2] + a[1]), (z[0], z[1], z[2] + a[2])


@kernel
def spin(s: float, a: Vec) -> Mat:
    """The matrix that takes b to s·b + a × b."""
    return (s, -a[2], a[1]), (a[2], s, -a[0]), (-a[1], a[0], s)


@kernel
def apply(m: Mat, a: Vec) -> Vec:
    return dot(m[0], a), dot(m[1], a), dot(m[2], a)


@kernel
def _row_times(a: Vec, m: Mat) -> Vec:
    return mix(1.0, mix(a[0], m[0], a[1], m[1]), a[2], m[2])


@kernel
def product(m: Mat, n: Mat) -> Mat:
    return _row_times(m[0], n), _row_times(m[1], n), _row_times(m[2], n)


@kernel
def factor(m: Mat) -> Mat:
    """L and U in one matrix, with the reciprocals of U's diagonal.

    A cable can be 1e10 times stiffer along than across. An explicit inverse would lose the square
    of that ratio to rounding, where elimination loses only the ratio.
    """
    first = 1.0 / m[0][0]
    l10, l20 = m[1][0] * first, m[2][0] * first
    second, u12 = 1.0 / (m[1][1] - l10 * m[0][1]), m[1][2] - l10 * m[0][2]
    l21 = (m[2][1] - l20 * m[0][1]) * second
    third = 1.0 / (m[2][2] - l20 * m[0][2] - l21 * u12)
    return (first, m[0][1], m[0][2]), (l10, second, u12), (l20, l21, third)


@kernel
def divide(lu: Mat, a: Vec) -> Vec:
    """m⁻¹·a, given `factor(m)`."""
    middle = a[1] - lu[1][0] * a[0]
    z = lu[2][2] * (a[2] - lu[2][0] * a[0] - lu[2][1] * middle)
    y = lu[1][1] * (middle - lu[1][2] * z)
    return lu[0][0] * (a[0] - lu[0][1] * y - lu[0][2] * z), y, z


@kernel
def divide_mat(lu: Mat, n: Mat) -> Mat:
    """m⁻¹·n, given `factor(m)`."""
    a = divide(lu, (n[0][0], n[1][0], n[2][0]))
    b = divide(lu, (n[0][1], n[1][1], n[2][1]))
    c = divide(lu, (n[0][2], n[1][2], n[2][2]))
    return (a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2])
