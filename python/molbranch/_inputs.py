"""Molecules and tables as users hold them. Imports neither RDKit nor pandas itself."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

if TYPE_CHECKING:
    from pandas import DataFrame
    from rdkit.Chem import Mol

FilePath: TypeAlias = str | os.PathLike[str]
Structure: TypeAlias = "str | Mol"
Compounds: TypeAlias = "FilePath | DataFrame | Iterable[Structure]"


def is_mol(value: object) -> TypeGuard[Mol]:
    chem = sys.modules.get("rdkit.Chem")
    return chem is not None and isinstance(value, chem.Mol)


def is_frame(value: object) -> TypeGuard[DataFrame]:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


def to_smiles(molecule: object) -> str:
    """A missing value becomes the empty SMILES, which is refused in its place."""
    if isinstance(molecule, str):
        return molecule
    if is_mol(molecule):
        from rdkit import Chem

        return Chem.MolToSmiles(molecule)
    if molecule is None or str(molecule) in ("nan", "<NA>"):
        return ""
    kind = type(molecule).__name__
    raise TypeError(f"expected a SMILES or an RDKit molecule, not {kind}")


def to_smarts(pattern: object) -> object:
    if is_mol(pattern):
        from rdkit import Chem

        return Chem.MolToSmarts(pattern)
    return pattern


def with_smiles(frame: DataFrame) -> DataFrame:
    """A copy with SMILES for RDKit molecules, and a named index as a column."""
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    return frame.map(lambda cell: to_smiles(cell) if is_mol(cell) else cell)


@contextmanager
def table_file(table: Compounds) -> Iterator[Path]:
    """A file that holds the table, for as long as the context lasts."""
    if isinstance(table, str | os.PathLike):
        yield Path(table)
        return
    with tempfile.TemporaryDirectory() as folder:
        if is_frame(table):
            path = Path(folder, "DataFrame.csv")
            with_smiles(table).to_csv(path, index=False)
        else:
            path = Path(folder, "molecules.smi")
            lines = "".join(f"{to_smiles(molecule)}\n" for molecule in table)
            path.write_text(lines, encoding="utf-8")
        try:
            yield path
        except ValueError as error:
            raise ValueError(str(error).replace(str(path), path.stem)) from None
