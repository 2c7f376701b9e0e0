"""Finding what one of PyTorch's operations does to a table of rows, by trying it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from molbranch.convert.graph import Array

# What PyTorch raises for an argument that it cannot take.
FAILURES = (RuntimeError, IndexError, ValueError)


@dataclass(frozen=True)
class Layout:
    """A tensor seen as rows: one along `axis` for each atom or edge, or else a single one."""

    shape: tuple[int, ...]
    dtype: torch.dtype
    axis: int | None

    @staticmethod
    def of(tensor: Tensor, axis: int | None) -> "Layout":
        return Layout(tuple(tensor.shape), tensor.dtype, axis)

    @property
    def rows(self) -> int:
        return 1 if self.axis is None else self.shape[self.axis]

    @property
    def columns(self) -> int:
        return int(np.prod(self.shape)) // max(self.rows, 1)

    def read(self, tensor: Tensor) -> Array:
        if tensor.shape != self.shape:
            raise ValueError("the shape depends on the values")
        moved = tensor if self.axis is None else tensor.movedim(self.axis, 0)
        return np.array(moved.double().reshape(self.rows, self.columns).numpy())

    def write(self, rows: Array) -> Tensor:
        tensor = torch.tensor(rows).to(self.dtype)
        if self.axis is None:
            return tensor.reshape(self.shape)
        others = self.shape[: self.axis] + self.shape[self.axis + 1 :]
        return tensor.reshape(self.rows, *others).movedim(0, self.axis).contiguous()


class Operation:
    """A call with its constant arguments fixed. The operands' columns are taken side by side."""

    def __init__(
        self,
        call: Callable[[list[Tensor]], Tensor],
        operands: Sequence[Layout],
        result: Layout,
    ) -> None:
        self._call, self._operands, self._result = call, operands, result
        self._rows, self._columns = operands[0].rows, sum(it.columns for it in operands)
        self._rng = np.random.default_rng(0)

    def on_columns(self) -> tuple[Array, Array] | None:
        """The matrix and the bias, if it maps every row by itself in the same affine way."""
        trial = self._rng.normal(size=(self._rows, self._columns))
        try:
            expected = self._run(trial)
            units = self._each(
                np.vstack([np.zeros(self._columns), np.eye(self._columns)])
            )
        except FAILURES:
            return None
        matrix, bias = (units[1:] - units[0]).T, units[0]
        return (matrix, bias) if _agree(trial @ matrix.T + bias, expected) else None

    def on_rows(self) -> Array | None:
        """The matrix, if it maps every column by itself in the same linear way."""
        trial = self._rng.normal(size=(self._rows, self._columns))
        units = (np.outer(unit, np.ones(self._columns)) for unit in np.eye(self._rows))
        try:
            expected = self._run(trial)
            matrix = np.column_stack([self._run(unit)[:, 0] for unit in units])
        except FAILURES:
            return None
        return matrix if _agree(matrix @ trial, expected) else None

    def on_extremes(self) -> int | None:
        """1 if it gives the largest entry of each column, and -1 if the least."""
        trial = self._rng.normal(size=(self._rows, self._columns))
        trials = [trial - 10, trial + 10]
        try:
            results = np.vstack([self._run(it) for it in trials])
        except FAILURES:
            return None
        for sign in (1, -1):
            if _agree(sign * np.max(sign * np.array(trials), axis=1), results):
                return sign
        return None

    def with_fixed(self, index: int, row: Array) -> "Operation":
        """The operation on the others, while every row of one operand is this."""
        layout, others = self._operands[index], list(self._operands)
        fixed = layout.write(np.tile(row, (layout.rows, 1)))
        del others[index]
        return Operation(
            lambda given: self._call([*given[:index], fixed, *given[index:]]),
            others,
            self._result,
        )

    def on_table(self, table: Array) -> Array | None:
        """Its result for each row of the table, if it maps every row by itself in the same way."""
        picks = self._rng.integers(len(table), size=max(len(table), 4 * self._rows))
        try:
            rows, picked = self._each(table), self._each(table[picks])
        except FAILURES:
            return None
        return rows if _agree(picked, rows[picks]) else None

    def _run(self, rows: Array) -> Array:
        ends = np.cumsum([operand.columns for operand in self._operands])
        blocks = zip(self._operands, np.hsplit(rows, ends[:-1]), strict=True)
        return self._result.read(
            self._call([operand.write(block) for operand, block in blocks])
        )

    def _each(self, samples: Array) -> Array:
        """The tensors keep their shapes, so the samples go through a few rows at a time."""
        starts = range(0, len(samples), self._rows)
        batches = (
            samples.take(range(it, it + self._rows), axis=0, mode="wrap")
            for it in starts
        )
        return np.vstack([self._run(batch) for batch in batches])[: len(samples)]


def _agree(found: Array, expected: Array) -> bool:
    if not (np.isfinite(found).all() and np.isfinite(expected).all()):
        return False
    return bool(
        (np.abs(found - expected) <= 1e-10 * np.abs(expected).max(initial=0)).all()
    )
