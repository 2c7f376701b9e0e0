"""The featuriser, as tables with one row for each type of atom and of bond."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import torch
from rdkit import Chem
from torch import Tensor
from torch_geometric.data import Data

from molbranch.convert import compounds
from molbranch.convert.compounds import HYDROGEN, BondType
from molbranch.convert.errors import UnsupportedModel
from molbranch.convert.graph import MAX_DEGREE, Array
from molbranch.convert.runner import Runner

Featuriser = Callable[[str], Any]
Type = TypeVar("Type", str, BondType)
STRUCTURE = ("edge_index", "batch", "ptr")


@dataclass(frozen=True)
class Sample:
    """A molecule that the featuriser and the model both take."""

    smiles: str
    types: list[str]
    # By column of `edge_index`. A self-loop has none.
    bonds: list[BondType | None]
    adjacency: Array
    data: Any


class Rows(Generic[Type]):
    """Holds each attribute of the data that has a row for every atom, or for every bond."""

    def __init__(self, meaning: str) -> None:
        self._meaning = meaning
        self._attributes: list[str] | None = None
        # The first molecule that had the type, and its rows there.
        self._entries: dict[Type, tuple[str, dict[str, Array]]] = {}
        # Why an attribute is no function of the type. That matters only if the model reads it.
        self.faults: dict[str, str] = {}

    def types(self) -> list[Type]:
        return list(self._entries)

    def of(self, attribute: str) -> Array | None:
        if attribute not in (self._attributes or ()):
            return None
        return np.array([rows[attribute] for _, rows in self._entries.values()])

    def enter(self, sample: Sample, types: Sequence[Type | None]) -> None:
        if self._attributes is None:
            tensors = (it for it in sample.data if isinstance(it[1], Tensor))
            fitting = (name for name, it in tensors if it.shape[:1] == (len(types),))
            self._attributes = [name for name in fitting if name not in STRUCTURE]
        blocks = {
            name: sample.data[name].detach().double().numpy()
            for name in self._attributes
            if types
        }
        for index, name in enumerate(types):
            if name is None:
                reason = "has rows for self-loops; leave those to the model"
                self.faults |= {it: f"`{it}` {reason}" for it in blocks}
                continue
            rows = {it: block[index].reshape(-1) for it, block in blocks.items()}
            smiles, known = self._entries.setdefault(name, (sample.smiles, rows))
            for it in rows.keys() - self.faults.keys():
                if not np.array_equal(rows[it], known[it]):
                    pair = (smiles, known[it]), (sample.smiles, rows[it])
                    self.faults[it] = self._difference(it, name, *pair)

    def _difference(self, attribute: str, name: Type, *rows: tuple[str, Array]) -> str:
        (first, a), (second, b) = rows
        if a.shape != b.shape:
            return (
                f"`{attribute}` has {a.size} columns for {first}, {b.size} for {second}"
            )
        column = np.flatnonzero(a != b)[0]
        return (
            f"column {column} of `{attribute}` is not a function of {self._meaning}: one of type "
            f"{name} has {a[column]:.7g} in {first}, and {b[column]:.7g} in {second}"
        )


class Table:
    def __init__(self, featurise: Featuriser, runner: Runner) -> None:
        self._featurise, self._runner = featurise, runner
        self.atoms: Rows[str] = Rows(
            "the atom's type (its element, charge, hydrogens, hybridisation and kinds of bond)"
        )
        self.bonds: Rows[BondType] = Rows(
            "the bond's type (its order, ring and conjugation)"
        )
        self._degrees: dict[str, int] = {}
        plain = Chem.MolFromSmiles(compounds.PROBE)
        with _trying(compounds.PROBE):
            nodes = self._data(compounds.PROBE).num_nodes
        self._has_hydrogens = nodes == Chem.AddHs(plain).GetNumAtoms()
        self.probe = self.require(
            compounds.PROBE_WITH_HYDROGENS if self._has_hydrogens else compounds.PROBE
        )

    def degrees(self) -> Array:
        return np.array([self._degrees[name] for name in self.atoms.types()])

    def with_unseen_bonds(self) -> set[str]:
        """The atom types that can have a type of bond that no sample had."""
        every = {
            (mark, it or mark == ":")
            for mark in compounds.MARKS
            for it in (False, True)
        }
        unseen = {mark for mark, _ in every.difference(self.bonds.types())}
        return {it for it in self.atoms.types() if compounds.marks_of(it) & unseen}

    def require(self, smiles: str) -> Sample:
        """Adds a molecule, and lets any error of the featuriser or the model through."""
        with _trying(smiles):
            sample = self._sample(smiles)
        self._enter(sample)
        return sample

    def add_all(self, molecules: Iterable[str]) -> list[Sample]:
        """Adds the molecules that the user's code takes: many a vocabulary ends in an error."""
        samples = []
        for smiles in molecules:
            try:
                samples.append(self._sample(smiles))
            except UnsupportedModel:
                raise
            except Exception:  # noqa: BLE001, S112
                continue
            self._enter(samples[-1])
        return samples

    def _data(self, smiles: str) -> Any:
        data = self._featurise(smiles)
        if not isinstance(data, Data):
            raise TypeError(
                f"the featuriser must return a PyG Data, not {type(data).__name__}"
            )
        return data.clone().cpu()

    def _sample(self, smiles: str) -> Sample:
        molecule = Chem.MolFromSmiles(smiles)
        nodes = Chem.AddHs(molecule) if self._has_hydrogens else molecule
        adjacency = Chem.GetAdjacencyMatrix(nodes).astype(float)
        if (
            not compounds.is_supported(molecule)
            or adjacency.sum(axis=1).max() > MAX_DEGREE
        ):
            raise ValueError(
                f"`{smiles}` has an atom or a charge that molbranch does not support"
            )
        data = self._data(smiles)
        bonds = [
            compounds.bond_type(nodes.GetBondBetweenAtoms(a, b)) if a != b else None
            for a, b in _edges(data, adjacency, smiles)
        ]
        data.batch = torch.zeros(len(adjacency), dtype=torch.long)
        data.ptr, data.num_graphs = torch.tensor([0, len(adjacency)]), 1
        types = [compounds.atom_type(atom) for atom in molecule.GetAtoms()]
        types += [HYDROGEN] * (len(adjacency) - len(types))
        if not self._degrees.keys() >= set(types):
            values = self._runner.run_plain(data)
            if not values.isfinite().all():
                raise ValueError(f"the model's prediction for {smiles} is not finite")
        return Sample(smiles, types, bonds, adjacency, data)

    def _enter(self, sample: Sample) -> None:
        degrees = sample.adjacency.sum(axis=1).astype(int)
        self._degrees.update(zip(sample.types, degrees, strict=True))
        self.atoms.enter(sample, sample.types)
        self.bonds.enter(sample, sample.bonds)


@contextmanager
def _trying(smiles: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        error.add_note(
            f"from_torch was trying the featuriser and the model on {smiles}"
        )
        raise


def _edges(data: Any, adjacency: Array, smiles: str) -> list[tuple[int, int]]:
    """The columns of `edge_index`, which must be the molecule's bonds."""
    if data.num_nodes != len(adjacency):
        raise UnsupportedModel(
            f"the featuriser gives {data.num_nodes} nodes for {smiles}; it must give one for each "
            "heavy atom, or for each atom, and no virtual node"
        )
    if data.edge_index is None:
        raise UnsupportedModel("the featuriser gives no `edge_index`")
    edges = [(int(a), int(b)) for a, b in data.edge_index.reshape(2, -1).T.tolist()]
    bonds = {(a, b) for a, b in np.argwhere(adjacency).tolist()}
    if {(a, b) for a, b in edges if a != b} != bonds:
        raise UnsupportedModel(
            f"the featuriser's `edge_index` for {smiles} is not the molecule's bonds, each in both "
            "directions, with the atoms in RDKit's order"
        )
    return edges
