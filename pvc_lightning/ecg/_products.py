"""Matrix products that stay on the calling thread."""

import numpy as np

# Above this many multiplications OpenBLAS wakes its threads, which then spin for longer than our products take.
_MOST_MULTIPLICATIONS = 1 << 18
_FEWEST_ROWS = 8


def multiply(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """``rows @ matrix`` for two 2-D arrays, a block of rows at a time."""
    block = max(_MOST_MULTIPLICATIONS // max(matrix.size, 1), _FEWEST_ROWS)
    n_blocks, columns = len(rows) // block, matrix.shape[1]
    whole, product = n_blocks * block, np.empty((len(rows), columns), np.result_type(rows, matrix))
    blocks = rows[:whole].reshape(n_blocks, block, rows.shape[1])
    np.matmul(blocks, matrix, out=product[:whole].reshape(n_blocks, block, columns))
    np.matmul(rows[whole:], matrix, out=product[whole:])
    return product
