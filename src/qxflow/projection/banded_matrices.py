"""Symmetric banded matrices, stored as LAPACK does: row k is the k-th diagonal below the main."""

import numpy as np

from qxflow.core.arrays import Floats


def cholesky(band: Floats) -> Floats:
    """The lower factor, in place; NaN if the matrix is not positive definite."""
    from scipy.linalg import lapack

    factor, failed = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
    return np.full_like(factor, np.nan) if failed else factor


def solve(factor: Floats, rows: Floats) -> Floats:
    """The inverse matrix times each row."""
    from scipy.linalg import lapack

    return lapack.dpbtrs(factor, rows.T, lower=1)[0].T


def inverse(factor: Floats) -> Floats:
    """The inverse matrix within the band, by Takahashi's recurrence on square blocks."""
    from scipy.linalg import lapack

    width, size = factor.shape[0] - 1, factor.shape[1]
    band = np.zeros((width + 1, -(-size // width) * width))
    band[0], band[:, :size] = 1.0, factor
    columns = np.arange(width)
    rows = np.arange(width + 1)[:, None] + columns
    later = np.zeros((width, width))
    for first in reversed(range(0, size, width)):
        blocks = np.zeros((2 * width, width))
        blocks[rows, columns] = band[:, first : first + width]
        own, _ = lapack.dtrtri(blocks[:width], lower=1)
        link = blocks[width:] @ own
        blocks[width:] = -later @ link
        blocks[:width] = later = own.T @ own - link.T @ blocks[width:]
        band[:, first : first + width] = blocks[rows, columns]
    return band[:, :size]


def trace_of_product(first: Floats, second: Floats) -> float:
    by_diagonal = np.einsum("ki,ki->k", first, second)
    return float(2 * by_diagonal.sum() - by_diagonal[0])
