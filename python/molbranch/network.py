"""Networks, and their predictions."""

from __future__ import annotations

import os
from collections.abc import Iterable
from itertools import islice
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from . import _native
from ._inputs import FilePath, Structure, is_frame, is_mol, table_file, to_smiles
from ._jobs import warn

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from pandas import DataFrame

Model: TypeAlias = "Network | FilePath"
"""A network, or what `load` takes."""

# Ctrl-C is noticed between batches.
_BATCH = 4096


class Output(NamedTuple):
    """A predicted property."""

    name: str
    unit: str | None


class Network:
    """A graph neural network. Get one from `load`, `train` or `from_torch`."""

    def __init__(self, native: _native.Network) -> None:
        self._native = native

    @property
    def outputs(self) -> list[Output]:
        """What it predicts, in the order of `predict`'s columns."""
        return [Output(*output) for output in self._native.outputs]

    @property
    def elements(self) -> list[str]:
        """The elements that it knows."""
        return self._native.elements

    def save(self, card: FilePath) -> None:
        """Writes a model card, with its weights beside it, for `load` or `--model`."""
        self._native.save(card)

    def predict(
        self,
        molecules: Structure | Iterable[Structure] | DataFrame | os.PathLike[str],
        *,
        smiles_column: str | None = None,
        errors: Literal["raise", "nan"] = "raise",
    ) -> NDArray[np.float64]:
        """The predictions, with a row for each molecule and a column for each output.

        Args:
            molecules: SMILES or RDKit molecules, one or many; a DataFrame; or a table.
            smiles_column: The table's column of molecules, if it must be named.
            errors: Whether a molecule that cannot be predicted raises `ValueError`, or
                gets a row of NaN.
        """
        import numpy as np

        if errors not in ("raise", "nan"):
            raise ValueError(f"errors must be 'raise' or 'nan', not {errors!r}")
        width = len(self.outputs)
        table: list[list[float]] = []
        for rows, warnings in self._batches(molecules, smiles_column):
            for warning in warnings:
                warn(warning)
            for values, error in rows:
                if values is None and errors == "raise":
                    raise ValueError(f"molecule {len(table)}: {error}")
                table.append(values or [np.nan] * width)
        return np.array(table, dtype=np.float64).reshape(-1, width)

    def _batches(
        self, molecules: object, smiles_column: str | None
    ) -> Iterable[_native._Predicted]:
        if is_frame(molecules):
            molecules = molecules[smiles_column or _molecule_column(molecules)]
        if isinstance(molecules, os.PathLike | str) and _is_path(molecules):
            with table_file(molecules) as path:
                yield self._native.predict_table(path, smiles_column)
            return
        if isinstance(molecules, str) or not isinstance(molecules, Iterable):
            molecules = [molecules]
        smiles = map(to_smiles, molecules)
        while batch := list(islice(smiles, _BATCH)):
            yield self._native.predict(batch)

    def __repr__(self) -> str:
        names = ", ".join(output.name for output in self.outputs)
        return f"<molbranch.Network: {names} over {', '.join(self.elements)}>"


def load(model: FilePath | None = None) -> Network:
    """Loads a model card, or the bundled model of that name, such as "properties".

    With no argument, loads the bundled boiling-point model.
    """
    return Network(_native.Network.load(model))


def _native_of(model: Model) -> _native.Network:
    return (model if isinstance(model, Network) else load(model))._native


def _is_path(text: FilePath) -> bool:
    """No SMILES ends in a table's extension."""
    tables = (".csv", ".tsv", ".txt", ".smi", ".sdf", ".gz", ".xlsx")
    return not isinstance(text, str) or text.lower().endswith(tables)


def _molecule_column(frame: DataFrame) -> str:
    named = [name for name in frame.columns if "smiles" in str(name).lower()]
    exact = [name for name in named if str(name).lower() == "smiles"]
    of_mols = [name for name in frame.columns if frame[name].head().map(is_mol).any()]
    for columns in (exact, named, of_mols, list(frame.columns)):
        if len(columns) == 1:
            return columns[0]
    raise ValueError(f"give smiles_column: which of {list(frame.columns)} is it?")
