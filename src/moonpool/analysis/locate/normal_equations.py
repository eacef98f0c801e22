"""Normal equations in which each state is tied only to the next, solved in linear time."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from moonpool.analysis.robust import Array


class Chain:
    """A positive definite, block-tridiagonal matrix. `below[i]` is block (i + 1, i)."""

    def __init__(self, diagonal: Array, below: Array) -> None:
        self._count, self._size = count, size = diagonal.shape[:2]
        columns = np.zeros((count, 3 * size, size))
        columns[:, :size], columns[:-1, size : 2 * size] = diagonal, below
        self._column = np.arange(size)
        self._row = np.arange(2 * size)[:, None] + self._column
        bands = columns[:, self._row, self._column].transpose(1, 0, 2).reshape(2 * size, -1)
        bands[0] *= 1 + 1e-13  # Rounding must not make a direction that nothing fixes negative.
        self._factor = cholesky_banded(bands, lower=True)

    def solve(self, right: Array) -> Array:
        """The inverse times `right`, which has a row for each state."""
        solution: Array = cho_solve_banded((self._factor, True), right.ravel())
        return solution.reshape(right.shape)

    def covariances(self) -> Array:
        """The diagonal blocks of the inverse."""
        count, size = self._count, self._size
        columns = np.zeros((count, 3 * size, size))
        bands = self._factor.reshape(2 * size, count, size)
        columns[:, self._row, self._column] = bands.transpose(1, 0, 2)
        columns[-1, size:] = 0
        inverse = np.linalg.inv(columns[:, :size]).swapaxes(1, 2)
        blocks: Array = inverse @ inverse.swapaxes(1, 2)
        gain = inverse @ columns[:, size : 2 * size].swapaxes(1, 2)
        # The backward recursion P[i] += G[i] P[i + 1] G[i]', doubling its reach at each pass.
        reach = 1
        while reach < count and np.abs(gain).max() > 1e-12:
            blocks[:-reach] += gain[:-reach] @ blocks[reach:] @ gain[:-reach].swapaxes(1, 2)
            gain[:-reach] = gain[:-reach] @ gain[reach:]
            reach *= 2
        return blocks
