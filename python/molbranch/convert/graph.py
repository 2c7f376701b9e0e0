"""What a model computes: affine maps between inputs, activations, message passing and pools."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Aggregation = Literal["sum", "mean", "gcn"]
Pooling = Literal["sum", "mean", "max"]
Function = Literal["relu", "tanh", "elu"]
# Rounds of message passing, and activations since the last of them. A node reads only lower levels.
Level = tuple[float, int]

MAX_DEGREE = 4
INPUT: Level = (0, 0)
POOLED: Level = (np.inf, 0)


class Node:
    """A vector for each atom, or for the molecule."""

    def __init__(self, level: Level, bound: Array, is_signed: bool) -> None:
        self.level, self.is_signed = level, is_signed
        # No entry is further from zero than this, in any molecule. It is unused after a pool.
        self.bound = bound

    def whole(self) -> "Affine":
        return Affine.of([(self, np.eye(len(self.bound)))], np.zeros(len(self.bound)))


@dataclass(frozen=True)
class Affine:
    """`bias + Σ matrix · node`."""

    terms: dict[Node, Array]
    bias: Array

    @staticmethod
    def of(terms: Iterable[tuple[Node, Array]], bias: Array) -> "Affine":
        total: dict[Node, Array] = {}
        for node, matrix in terms:
            total[node] = total.get(node, 0) + matrix
        return Affine(
            {node: matrix for node, matrix in total.items() if matrix.any()}, bias
        )

    @staticmethod
    def stack(parts: Sequence["Affine"]) -> "Affine":
        def rows(node: Node) -> Array:
            width = len(node.bound)
            return np.vstack(
                [it.terms.get(node, np.zeros((it.width, width))) for it in parts]
            )

        nodes = dict.fromkeys(node for part in parts for node in part.terms)
        return Affine(
            {it: rows(it) for it in nodes}, np.concatenate([it.bias for it in parts])
        )

    @property
    def width(self) -> int:
        return len(self.bias)

    @property
    def level(self) -> Level:
        return max((node.level for node in self.terms), default=INPUT)

    def bound(self) -> Array:
        return np.abs(self.bias) + sum(
            np.abs(it) @ node.bound for node, it in self.terms.items()
        )

    def through(self, matrix: Array, bias: Array | None = None) -> "Affine":
        terms = ((node, matrix @ inner) for node, inner in self.terms.items())
        return Affine.of(terms, matrix @ self.bias + (0 if bias is None else bias))

    def distinct(self) -> tuple["Affine", Array]:
        """Each different entry once, and the matrix that gives them all back."""
        rows = np.column_stack([*self.terms.values(), self.bias])
        _, firsts, places = np.unique(
            rows, axis=0, return_index=True, return_inverse=True
        )
        kept = np.sort(firsts)
        copies = np.eye(self.width)[firsts[places.ravel()]][:, kept]
        return self.through(np.eye(self.width)[kept]), copies

    def __add__(self, other: "Affine") -> "Affine":
        return Affine.of(
            [*self.terms.items(), *other.terms.items()], self.bias + other.bias
        )

    def __mul__(self, factor: float) -> "Affine":
        terms = ((node, factor * matrix) for node, matrix in self.terms.items())
        return Affine.of(terms, factor * self.bias)


class Input(Node):
    """A function of the atom's type: `table` has a row for each."""

    def __init__(self, table: Array) -> None:
        super().__init__(INPUT, np.abs(table).max(axis=0), bool((table < 0).any()))
        self.table = table


class Activation(Node):
    """If it `is_of_bond`, it is computed for a message, and is no part of an atom's state."""

    def __init__(
        self, function: Function, argument: Affine, is_of_bond: bool = False
    ) -> None:
        (rounds, activations), bound = argument.level, argument.bound()
        bound = np.minimum(bound, 1) if function == "tanh" else bound
        super().__init__((rounds, activations + 1), bound, is_signed=function != "relu")
        self.function, self.argument, self.is_of_bond = function, argument, is_of_bond


class ByBond(Node):
    """A vector for each bond: a function of the atom that sends, for each type of bond."""

    def __init__(self, cases: Sequence[Affine]) -> None:
        bound = np.max([case.bound() for case in cases], axis=0)
        super().__init__(max(case.level for case in cases), bound, is_signed=True)
        self.cases = cases

    @staticmethod
    def constants(table: Array) -> Affine:
        return ByBond([Affine({}, row) for row in table]).whole()


def bond_cases(value: Affine) -> list[Affine]:
    """The value for each type of bond, or nothing if it reads no bond."""
    bonds = {node: it for node, it in value.terms.items() if isinstance(node, ByBond)}
    rest = Affine(
        {n: it for n, it in value.terms.items() if n not in bonds}, value.bias
    )
    parts = [[case.through(it) for case in node.cases] for node, it in bonds.items()]
    return [sum(case, rest) for case in zip(*parts, strict=True)]


def bond_table(value: Affine) -> Array | None:
    """The value for each type of bond, if that alone decides it."""
    cases = bond_cases(value)
    if not cases or any(case.terms for case in cases):
        return None
    return np.array([case.bias for case in cases])


def activated(function: Function, value: Affine) -> Affine:
    if cases := bond_cases(value):
        each = [Activation(function, it, is_of_bond=True).whole() for it in cases]
        return ByBond(each).whole()
    return Activation(function, value).whole()


class Message(Node):
    """The neighbours' `argument`, which has no bias. A GCN adds `loop` times its self-loop."""

    def __init__(self, argument: Affine, aggregation: Aggregation, loop: float) -> None:
        # A GCN's weights are at most 4 / √10 in all, and its self-loop's at most 1.
        reach = {"sum": MAX_DEGREE, "mean": 1, "gcn": 1.3 + abs(loop)}[aggregation]
        super().__init__(
            (argument.level[0] + 1, 0), reach * argument.bound(), is_signed=True
        )
        self.argument, self.aggregation, self.loop = argument, aggregation, loop


class Pool(Node):
    """The atoms' `argument`, which has no bias."""

    def __init__(self, argument: Affine, aggregation: Pooling) -> None:
        super().__init__(POOLED, np.zeros(argument.width), is_signed=True)
        self.argument, self.aggregation = argument, aggregation


class Types:
    """Whatever needs the list of atom types, given as their degrees."""

    def __init__(self, degrees: Array) -> None:
        self.degrees = degrees
        self.one = Input(np.ones((len(degrees), 1)))
        self._below = {
            k: Input((degrees < k)[:, None] * 1.0) for k in range(2, MAX_DEGREE + 1)
        }
        self._gates: dict[tuple[Activation, int], Activation] = {}
        self._gated: dict[Activation, tuple[Activation, int]] = {}

    def table(self, value: Affine) -> Array | None:
        """The value for each type, if the type alone decides it."""
        rows = np.tile(value.bias, (len(self.degrees), 1))
        for node, matrix in value.terms.items():
            if not isinstance(node, Input):
                return None
            rows += node.table @ matrix.T
        return rows

    def without_bias(self, value: Affine) -> Affine:
        """The same value, with its bias as the weight of an input that is always 1."""
        return Affine.of(
            [*value.terms.items(), (self.one, value.bias[:, None])], 0 * value.bias
        )

    def by_degree(self, value: Affine, factors: Array) -> Affine:
        """`factors[degree] * value`, for every atom that has a bond."""
        if np.allclose(factors[1:], factors[1], rtol=1e-12, atol=0):
            return value * float(factors[1])
        terms = self.without_bias(value).terms.items()
        parts = (self._scaled(node, factors).through(matrix) for node, matrix in terms)
        return sum(parts, Affine({}, 0 * value.bias))

    def _scaled(self, node: Node, factors: Array) -> Affine:
        if isinstance(node, Input):
            return Input(node.table * factors[self.degrees, None]).whole()
        if not isinstance(node, Activation) or node.function != "relu":
            value = node.whole()
            return self.by_degree(
                activated("relu", value) + activated("relu", value * -1) * -1, factors
            )
        steps = (
            self._gate(node, k).whole() * (factors[k] - factors[k - 1])
            for k in self._below
        )
        return sum(steps, node.whole() * float(factors[1]))

    def _gate(self, node: Activation, degree: int) -> Activation:
        """The ReLU, held at zero below this degree by subtracting more than it can reach."""
        node, already = self._gated.get(node, (node, 0))
        key = node, max(degree, already)
        if key not in self._gates:
            closing = self._below[key[1]].whole().through(-1.01 * node.bound[:, None])
            gate = self._gates[key] = Activation("relu", node.argument + closing)
            gate.bound, self._gated[gate] = node.bound, key
        return self._gates[key]
