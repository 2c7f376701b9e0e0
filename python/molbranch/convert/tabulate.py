"""The featuriser, as a table with one row for each atom type."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from rdkit import Chem
from torch import Tensor
from torch_geometric.data import Data

from molbranch.convert.compounds import atom_type, is_supported
from molbranch.convert.errors import UnsupportedModel
from molbranch.convert.graph import Array
from molbranch.convert.runner import Runner

Featuriser = Callable[[str], Any]
STRUCTURE = ("edge_index", "batch", "ptr")


@dataclass(frozen=True)
class Sample:
    """A molecule that the featuriser and the model both take."""

    smiles: str
    types: list[str]
    adjacency: Array
    data: Any


@dataclass(frozen=True)
class _Entry:
    smiles: str
    degree: int
    rows: dict[str, Array]


class Table:
    """Holds each attribute of the data that has a row for every atom, such as `x`."""

    def __init__(self, featurise: Featuriser, runner: Runner) -> None:
        self._featurise, self._runner = featurise, runner
        self._entries: dict[str, _Entry] = {}
        self._attributes: list[str] | None = None
        # Why an attribute is no function of the type. That matters only if the model reads it.
        self.faults: dict[str, str] = {}

    def types(self) -> list[str]:
        return list(self._entries)

    def degrees(self) -> Array:
        return np.array([entry.degree for entry in self._entries.values()])

    def rows(self, attribute: str) -> Array | None:
        if attribute not in (self._attributes or ()):
            return None
        return np.array([entry.rows[attribute] for entry in self._entries.values()])

    def require(self, smiles: str) -> Sample:
        """Adds a molecule, and lets any error of the featuriser or the model through."""
        try:
            sample = self._sample(smiles)
        except Exception as error:
            error.add_note(
                f"from_torch was trying the featuriser and the model on {smiles}"
            )
            raise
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

    def _sample(self, smiles: str) -> Sample:
        molecule = Chem.MolFromSmiles(smiles)
        if not is_supported(molecule):
            raise ValueError(
                f"`{smiles}` has an atom or a charge that molbranch does not support"
            )
        data = self._featurise(smiles)
        if not isinstance(data, Data):
            raise TypeError(
                f"the featuriser must return a PyG Data, not {type(data).__name__}"
            )
        adjacency = Chem.GetAdjacencyMatrix(molecule).astype(float)
        data = data.clone().cpu()
        _check_graph(data, adjacency, smiles)
        data.batch = torch.zeros(len(adjacency), dtype=torch.long)
        data.ptr, data.num_graphs = torch.tensor([0, len(adjacency)]), 1
        types = [atom_type(atom) for atom in molecule.GetAtoms()]
        if not self._entries.keys() >= set(types):
            values = self._runner.run_plain(data)
            if not values.isfinite().all():
                raise ValueError(f"the model's prediction for {smiles} is not finite")
        return Sample(smiles, types, adjacency, data)

    def _enter(self, sample: Sample) -> None:
        atoms = len(sample.types)
        if self._attributes is None:
            tensors = {name: it for name, it in sample.data if isinstance(it, Tensor)}
            per_atom = [
                name for name, it in tensors.items() if it.shape[:1] == (atoms,)
            ]
            self._attributes = [name for name in per_atom if name not in STRUCTURE]
        blocks = {
            name: sample.data[name].detach().double().numpy()
            for name in self._attributes
        }
        for atom, name in enumerate(sample.types):
            rows = {
                attribute: block[atom].reshape(-1)
                for attribute, block in blocks.items()
            }
            entry = _Entry(sample.smiles, int(sample.adjacency[atom].sum()), rows)
            known = self._entries.setdefault(name, entry)
            for attribute in rows.keys() - self.faults.keys():
                if known is not entry and not np.array_equal(
                    rows[attribute], known.rows[attribute]
                ):
                    self.faults[attribute] = _difference(attribute, name, known, entry)


def _difference(attribute: str, name: str, first: _Entry, second: _Entry) -> str:
    a, b = first.rows[attribute], second.rows[attribute]
    if a.shape != b.shape:
        return f"`{attribute}` has {a.size} columns for {first.smiles}, {b.size} for {second.smiles}"
    column = np.flatnonzero(a != b)[0]
    return (
        f"column {column} of `{attribute}` is not a function of the atom's type (its element, "
        f"charge, hydrogens, hybridisation and kinds of bond): an atom of type {name} has "
        f"{a[column]:.7g} in {first.smiles}, and {b[column]:.7g} in {second.smiles}"
    )


def _check_graph(data: Any, adjacency: Array, smiles: str) -> None:
    nodes, atoms = data.num_nodes, len(adjacency)
    if nodes != atoms:
        hint = (
            "; hydrogens as nodes, and virtual nodes, are not supported"
            if nodes > atoms
            else ""
        )
        raise UnsupportedModel(
            f"the featuriser gives {nodes} nodes for the {atoms} heavy atoms of {smiles}{hint}"
        )
    if data.edge_index is None:
        raise UnsupportedModel("the featuriser gives no `edge_index`")
    edges = {(a, b) for a, b in data.edge_index.reshape(2, -1).T.tolist() if a != b}
    if edges != {(a, b) for a, b in np.argwhere(adjacency).tolist()}:
        raise UnsupportedModel(
            f"the featuriser's `edge_index` for {smiles} is not the molecule's bonds, each in both "
            "directions, with the atoms in RDKit's order"
        )
