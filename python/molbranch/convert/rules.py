"""What one operation makes of values that are already understood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from torch import Tensor

from molbranch.convert.graph import Affine, Array, Input, Relu, Types
from molbranch.convert.mixing import Mixings, close, is_diagonal
from molbranch.convert.operation import Layout, Operation
from molbranch.convert.vocabulary import LINEAR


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
        """Whether each row is a function of one atom's type."""
        value = self.settle(value)
        is_of_atoms = value.layout.axis is not None and _is_selection(value.mixing)
        return is_of_atoms and all(
            isinstance(node, Input) for node in value.affine.terms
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
        if all(map(self.is_tabulated, operands)):
            joined = self._join(name, operands)
            table = self._types.table(joined.affine)
            assert table is not None
            for layout in alike:
                if (
                    rows := Operation(call, layouts, layout).on_table(table)
                ) is not None:
                    return Value(Input(rows).whole(), layout, joined.mixing)
        if name == "relu":
            value = self.settle(operands[0])
            if not _is_selection(value.mixing):
                raise InexpressibleError(UNKNOWN_WEIGHTS)
            return replace(value, affine=Relu(value.affine).whole())
        if name in ("mul", "div", "bmm", "mm", "matmul") and len(operands) > 1:
            raise InexpressibleError(
                f"`{name}` multiplies or divides two values that depend on the molecule, as gates "
                "and attention do"
            )
        raise InexpressibleError

    def _join(self, name: str, operands: Sequence[Value]) -> Value:
        """The operands side by side."""
        first, *rest = settled = [self.settle(operand) for operand in operands]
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
    "the atoms are combined in a way that is neither a sum or a mean over the molecule, nor a sum "
    "over neighbours with weights that follow from their degrees"
)


def _is_selection(mixing: Array | None) -> bool:
    """Whether each row is a copy of one atom's."""
    return mixing is None or bool(
        np.isin(mixing, (0, 1)).all() and (mixing.sum(axis=1) == 1).all()
    )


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
