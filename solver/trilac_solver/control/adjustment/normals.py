"""Sparse normal equations N·δ = b under datum conditions Cᵀδ = 0, and the wanted parts of their inverse.

N of a free network is singular. M = N + BBᵀ is not, where B holds one coordinate for each condition. With U = [B C]
and Y = M⁻¹U, the constrained inverse is M⁻¹ + Y(diag(I, 0) − UᵀY)⁻¹Yᵀ, so only the sparse M is factorised.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from trilac_solver.arrays import Floats, Indices
from trilac_solver.errors import NoSolutionError


def factorise(matrix: sparse.csr_array) -> Any:
    """LDLᵀ in a fill-reducing order: SuperLU without pivoting, which a positive definite matrix does not need."""
    try:
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        raise NoSolutionError("the equations are singular; look for a wrong point name or a wild value") from None


class Normals:
    def __init__(self, matrix: sparse.csr_array, conditions: Floats) -> None:
        size, count = conditions.shape
        held = np.zeros((size, count))
        if count:
            pivots = linalg.qr(conditions.T, mode="r", pivoting=True)[1][:count]
            stiffness = np.median(matrix.diagonal()[conditions.any(axis=1)]) or matrix.diagonal().max()
            held[pivots, np.arange(count)] = np.sqrt(stiffness)
            conditions = conditions * np.sqrt(stiffness)
        self._factor = factorise(matrix + sparse.diags_array((held**2).sum(axis=1)))
        border = np.hstack([held, conditions])
        self._tall = self._factor.solve(border) if count else border
        self._core = np.linalg.inv(np.diag([1.0] * count + [0.0] * count) - border.T @ self._tall)

    def solve(self, right: Floats) -> Floats:
        solution: Floats = self._factor.solve(right) + self._tall @ (self._core @ (self._tall.T @ right))
        return solution

    def inverse(self, pattern: sparse.csr_array) -> sparse.csr_array:
        """The inverse at the entries of `pattern`, which is symmetric and covers N."""
        order, (rows, columns) = self._factor.perm_c, pattern.nonzero()
        pivots = self._factor.U.diagonal()
        if (pivots <= 0).any() or (order != self._factor.perm_r).any():
            raise NoSolutionError("the network is too weak to compute; add observations, or even out the sigmas")
        lower = order[rows] >= order[columns]
        wanted = sparse.csc_array((np.ones(lower.sum()), (order[rows[lower]], order[columns[lower]])), pattern.shape)
        _select(self._factor.L, pivots, wanted)
        whole = (wanted + sparse.tril(wanted, -1).T).tocsr()
        correction = np.einsum("ij,ij->i", (self._tall @ self._core)[rows], self._tall[columns])
        return sparse.csr_array((whole[order[rows], order[columns]] + correction, (rows, columns)), pattern.shape)


def _select(factor: sparse.csc_array, pivots: Floats, wanted: sparse.csc_array) -> None:
    """Fills the lower triangle `wanted` from Z = (LDLᵀ)⁻¹ by Takahashi's recurrence, at the cost of factorising.

    For column j of L, with rows S below the diagonal: Z[S, j] = −Z[S, S]·L[S, j], and Z[j, j] = 1/d − L[S, j]·Z[S, j].
    S lies within the rows of j's parent (the first of S), so Z[S, S] is cut from the parent's dense block.
    """
    size = len(pivots)
    fronts: list[Indices] = []
    children: list[list[int]] = [[] for _ in range(size)]
    for j in range(size):
        own = wanted.indices[wanted.indptr[j] : wanted.indptr[j + 1]]
        fronts.append(np.unique(np.concatenate([[j], own, *(fronts[child][1:] for child in children[j])])))
        if len(fronts[j]) > 1:
            children[fronts[j][1]].append(j)
    blocks: dict[int, Floats] = {}
    for j in reversed(range(size)):
        front, span = fronts[j], slice(factor.indptr[j], factor.indptr[j + 1])
        block, column = np.empty((len(front), len(front))), np.zeros(len(front))
        filled = factor.data[span] != 0
        column[front.searchsorted(factor.indices[span][filled])] = factor.data[span][filled]
        if len(front) > 1:
            parent, below = front[1], blocks[front[1]]
            if len(below) >= len(front):
                within = fronts[parent].searchsorted(front[1:])
                below = below.take(within, 0).take(within, 1)
            block[1:, 1:] = below
            block[0, 1:] = block[1:, 0] = -(below @ column[1:])
            if children[parent][0] == j:
                del blocks[parent]
        block[0, 0] = 1 / pivots[j] - column[1:] @ block[0, 1:]
        span = slice(wanted.indptr[j], wanted.indptr[j + 1])
        wanted.data[span] = block[0, front.searchsorted(wanted.indices[span])]
        if children[j]:
            blocks[j] = block
