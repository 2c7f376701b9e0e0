"""What one operation makes of values that are already understood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from torch import Tensor

from molbranch.convert.graph import (
    Affine,
    Array,
    ByBond,
    Function,
    Input,
    Pool,
    Types,
    activated,
    bond_cases,
    bond_table,
)
from molbranch.convert.mixing import Mixings, close, is_diagonal
from molbranch.convert.operation import Layout, Operation
from molbranch.convert.vocabulary import LINEAR

FUNCTIONS: dict[str, Function] = {"relu": "relu", "tanh": "tanh", "elu": "elu"}
PRODUCTS = ("mul", "div", "bmm", "mm", "matmul", "einsum")
EXTREMES = ("max", "min", "amax", "amin", "scatter_reduce", "segment_reduce")


@dataclass(frozen=True)
class Value:
    """The meaning of a tensor. Its rows are `mixing` times the atoms' `affine`, if there is one.

    A model gathers, weights and scatters rows in several steps, and only their product is a rule.
    """

    affine: Affine
    layout: Layout
    mixing: Array | None = None


class InexpressibleError(Exception):
    """With no argument, the operation's name says enough."""


class Rules:
    def __init__(self, mixings: Mixings, types: Types) -> None:
        self._mixings, self._types = mixings, types
        self._settled: dict[int, tuple[Value, Value]] = {}

    def settle(self, value: Value) -> Value:
        """Turns a finished mixing into message passing or a pool."""
        if value.mixing is None:
            return value
        if id(value) not in self._settled:
            affine = self._mixings.apply(value.mixing, value.affine)
            self._settled[id(value)] = (
                value,
                Value(affine, value.layout) if affine else value,
            )
        return self._settled[id(value)][1]

    def is_tabulated(self, value: Value) -> bool:
        """Whether each row is a function of one atom's type, or of one bond's."""
        value = self.settle(value)
        is_of_atoms = value.layout.axis is not None and _is_selection(value.mixing)
        return _is_of_bonds(value) or (
            is_of_atoms and all(isinstance(node, Input) for node in value.affine.terms)
        )

    def apply(
        self,
        name: str,
        call: Callable[[list[Tensor]], Tensor],
        operands: Sequence[Value],
        result: Tensor,
    ) -> Value:
        layouts = [operand.layout for operand in operands]
        is_real = all(
            it.dtype.is_floating_point for it in [*layouts, Layout.of(result, None)]
        )
        if len({layout.rows for layout in layouts}) > 1:
            raise InexpressibleError(
                f"`{name}` combines values of the molecule, its atoms or its bonds with one another"
            )
        alike = [Layout.of(result, axis) for axis in _axes(result, layouts[0])]
        if name in LINEAR and is_real:
            for layout in alike:
                if found := Operation(call, layouts, layout).on_columns():
                    return self._map_columns(name, operands, *found, layout)
            for layout in _mixed_layouts(result, layouts):
                if (matrix := Operation(call, layouts, layout).on_rows()) is not None:
                    return self._map_rows(operands[0], matrix, layout)
        for layout in alike:
            operation = Operation(call, layouts, layout)
            if value := self._tabulate(name, operands, operation, layout):
                return value
            if name in PRODUCTS and (
                value := self._weigh_by_bond(operands, operation, layout)
            ):
                return value
        if name in FUNCTIONS:
            value = self.settle(operands[0])
            if not _is_selection(value.mixing):
                raise InexpressibleError(UNKNOWN_WEIGHTS)
            return replace(value, affine=activated(FUNCTIONS[name], value.affine))
        if name in EXTREMES and (value := self._pool_extremes(call, operands, result)):
            return value
        if name in PRODUCTS and len(operands) > 1:
            raise InexpressibleError(
                f"`{name}` multiplies or divides two values that depend on the molecule, as gates "
                "and attention do"
            )
        raise InexpressibleError

    def _tabulate(
        self, name: str, operands: Sequence[Value], operation: Operation, layout: Layout
    ) -> Value | None:
        if not all(map(self.is_tabulated, operands)):
            return None
        joined = self._join(name, operands)
        if (table := self._types.table(joined.affine)) is not None:
            rows = operation.on_table(table)
            return (
                None
                if rows is None
                else Value(Input(rows).whole(), layout, joined.mixing)
            )
        table = bond_table(joined.affine)
        rows = None if table is None else operation.on_table(table)
        return (
            None
            if rows is None
            else Value(ByBond.constants(rows), layout, joined.mixing)
        )

    def _weigh_by_bond(
        self, operands: Sequence[Value], operation: Operation, layout: Layout
    ) -> Value | None:
        """A product with something that the bond's type decides is linear for each type."""
        fixed = [index for index, it in enumerate(operands) if _is_of_bonds(it)]
        if len(operands) != 2 or len(fixed) != 1:
            return None
        table, sent = bond_table(operands[fixed[0]].affine), operands[1 - fixed[0]]
        assert table is not None
        values, cases = bond_cases(sent.affine) or [sent.affine] * len(table), []
        for row, value in zip(table, values, strict=True):
            found = operation.with_fixed(fixed[0], row).on_columns()
            if not found or found[1].any():
                return None
            cases.append(value.through(found[0]))
        return Value(ByBond(cases).whole(), layout, sent.mixing)

    def _pool_extremes(
        self,
        call: Callable[[list[Tensor]], Tensor],
        operands: Sequence[Value],
        result: Tensor,
    ) -> Value | None:
        value, layout = self.settle(operands[0]), Layout.of(result, None)
        is_of_atoms = value.mixing is None and value.layout.axis is not None
        if (
            len(operands) > 1
            or not is_of_atoms
            or layout.columns != value.layout.columns
        ):
            return None
        if (sign := Operation(call, [value.layout], layout).on_extremes()) is None:
            return None
        bias = value.affine.bias
        largest = Pool(Affine(value.affine.terms, 0 * bias) * sign, "max").whole()
        return Value(largest * sign + Affine({}, bias), layout)

    def _join(self, name: str, operands: Sequence[Value]) -> Value:
        """The operands side by side."""
        settled = [self.settle(operand) for operand in operands]
        # A bond's type is the same from either end.
        first, *rest = [it for it in settled if not _is_of_bonds(it)] or settled
        if len(rest) + 1 < len(settled) and not _is_selection(first.mixing):
            raise InexpressibleError(UNKNOWN_WEIGHTS)
        for other in rest:
            if first.mixing is None and other.mixing is None:
                continue
            if first.mixing is None or other.mixing is None:
                raise InexpressibleError(UNKNOWN_WEIGHTS)
            if not close(first.mixing, other.mixing):
                raise InexpressibleError(
                    f"`{name}` makes a message from both ends of a bond, as attention does"
                )
        return replace(first, affine=Affine.stack([value.affine for value in settled]))

    def _map_columns(
        self,
        name: str,
        operands: Sequence[Value],
        matrix: Array,
        bias: Array,
        layout: Layout,
    ) -> Value:
        first, atoms = operands[0], self._mixings.atoms
        is_scaling = len(operands) == 1 and is_diagonal(matrix) and not bias.any()
        if first.mixing is not None and is_scaling:
            # Reshaping a sum, or dividing it by the number of atoms, does not finish its pool.
            for factor in (1, 1 / atoms):
                if layout.axis is None and close(matrix.diagonal(), factor):
                    return Value(first.affine, layout, first.mixing * factor)
        joined = self._join(name, operands)
        if bias.any() and not _is_selection(joined.mixing):
            raise InexpressibleError(UNKNOWN_WEIGHTS)
        affine = joined.affine.through(matrix, bias)
        # A sum of embeddings needs one block of inputs, not one for each.
        inputs = sum(len(node.bound) for node in affine.terms)
        if len(affine.terms) > 1 and affine.width < inputs and layout.axis is not None:
            table = self._types.table(affine)
            affine = affine if table is None else Input(table).whole()
        return Value(affine, layout, joined.mixing)

    def _map_rows(self, value: Value, matrix: Array, layout: Layout) -> Value:
        is_scaled = value.mixing is not None and is_diagonal(value.mixing)
        if not is_diagonal(matrix) and (layout.axis is None or not is_scaled):
            value = self.settle(value)
        return Value(
            value.affine,
            layout,
            matrix if value.mixing is None else matrix @ value.mixing,
        )


UNKNOWN_WEIGHTS = (
    "the atoms are combined in a way that is neither a pool over the molecule, nor a sum "
    "over neighbours with weights that follow from their degrees"
)


def _is_selection(mixing: Array | None) -> bool:
    """Whether each row is a copy of one atom's."""
    return mixing is None or bool(
        np.isin(mixing, (0, 1)).all() and (mixing.sum(axis=1) == 1).all()
    )


def _is_of_bonds(value: Value) -> bool:
    """Whether each row is a function of one bond's type."""
    return _is_selection(value.mixing) and bond_table(value.affine) is not None


def _axes(result: Tensor, operand: Layout) -> list[int | None]:
    """Where the operand's rows may have gone."""
    if operand.axis is None:
        return [None]
    return [axis for axis, size in enumerate(result.shape) if size == operand.rows]


def _mixed_layouts(result: Tensor, operands: Sequence[Layout]) -> list[Layout]:
    """The ways to see the result as other rows with the same columns."""
    if len(operands) > 1 or operands[0].axis is None or not result.numel():
        return []
    axes = [None, *(axis for axis, size in enumerate(result.shape) if size > 1)]
    layouts = (Layout.of(result, axis) for axis in axes)
    return [layout for layout in layouts if layout.columns == operands[0].columns]
