"""Recognising the matrix by which a model mixed the rows of the probe molecule's atoms."""

import numpy as np

from molbranch.convert.graph import (
    MAX_DEGREE,
    Affine,
    Aggregation,
    Array,
    Message,
    Pool,
    Types,
    bond_cases,
)

DEGREES = np.arange(MAX_DEGREE + 1)


def close(a: Array | float, b: Array | float) -> bool:
    """Equal but for rounding, entry by entry."""
    return bool(np.allclose(a, b, rtol=1e-9, atol=1e-12 * np.abs(b).max(initial=0)))


def _tidy(factor: float) -> float:
    """Without the rounding noise that would give a plain GCN two matrices."""
    return 1.0 if close(factor, 1) else float(factor)


def is_diagonal(matrix: Array) -> bool:
    rows, columns = matrix.shape
    return bool(
        rows == columns
        and np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())
    )


class Mixings:
    """What each matrix means in general. The check on other molecules bears it out."""

    def __init__(self, adjacency: Array, types: Types) -> None:
        self.atoms, self._adjacency, self._types = len(adjacency), adjacency, types
        self._degrees = adjacency.sum(axis=1).astype(int)

    def apply(self, matrix: Array, value: Affine) -> Affine | None:
        """`matrix` times the atoms' values; `None` if the rows are not atoms, or fit no rule."""
        if bond_cases(value) and (len(matrix) != self.atoms or matrix.diagonal().any()):
            return None
        if len(matrix) == 1:
            return self._pool(matrix[0], value)
        return self._convolve(matrix, value) if len(matrix) == self.atoms else None

    def _pool(self, weights: Array, value: Affine) -> Affine | None:
        if not close(weights, weights[0]):
            return None
        if close(weights[0], 1 / self.atoms):
            mean = Pool(Affine(value.terms, 0 * value.bias), "mean")
            return mean.whole() + Affine({}, value.bias)
        return Pool(self._types.without_bias(value), "sum").whole() * float(weights[0])

    def _convolve(self, matrix: Array, value: Affine) -> Affine | None:
        own = self._by_degree(matrix.diagonal(), self._degrees)
        others = matrix - np.diag(matrix.diagonal())
        if own is None or others[self._adjacency == 0].any():
            return None
        if not others.any():
            return self._types.by_degree(value, own)
        sent = self._types.without_bias(value)
        for aggregation, weights in self._usual_weights().items():
            factor = _tidy(others.sum() / weights.sum())
            if not factor or not close(others, factor * weights):
                continue
            loop = _tidy(2 * own[1] / factor)
            if aggregation == "gcn" and close(own[1:] * (DEGREES[1:] + 1), 2 * own[1]):
                return Message(sent, aggregation, loop).whole() * factor
            messages = Message(sent, aggregation, 0).whole() * factor
            return messages + self._types.by_degree(value, own)
        if bond_cases(value):
            return None
        weighted = self._weighted_by_degrees(others, value)
        return weighted and weighted + self._types.by_degree(value, own)

    def _usual_weights(self) -> dict[Aggregation, Array]:
        root = np.sqrt(self._degrees + 1)
        mean = self._adjacency / self._degrees[:, None]
        return {
            "sum": self._adjacency,
            "mean": mean,
            "gcn": self._adjacency / np.outer(root, root),
        }

    def _weighted_by_degrees(self, weights: Array, value: Affine) -> Affine | None:
        """A factor for the receiver's degree, times one for the sender's."""
        receivers, senders = np.nonzero(self._adjacency)
        to, by = self._degrees[receivers], self._degrees[senders]
        each = weights[receivers, senders]
        receive = self._by_degree(each[by == 3], to[by == 3])
        send = self._by_degree(each[to == 3], by[to == 3])
        if (
            receive is None
            or send is None
            or not close(receive[to] * send[by], each * send[3])
        ):
            return None
        if not send[3]:
            return None
        sent = self._types.without_bias(self._types.by_degree(value, send / send[3]))
        return self._types.by_degree(Message(sent, "sum", 0).whole(), receive)

    @staticmethod
    def _by_degree(values: Array, degrees: Array) -> Array | None:
        factors = np.zeros(MAX_DEGREE + 1)
        factors[degrees] = values
        return factors if close(factors[degrees], values) else None
