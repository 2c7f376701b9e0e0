"""Checks aromaticity, atom types and ring systems against RDKit's.

Usage: python scripts/check_aromaticity.py PATH/TO/molbranch [--full]

It takes each Kekulé form of every molecule of up to 5 atoms over C, N and O with at most 3 rings, a
seeded sample of larger ones, and each ring system of the bundled catalogue. --full takes every
molecule of up to 7 atoms, and 20,000 of 8. If MOLBRANCH_REFERENCE is set, it also takes AqSolDB:
a tenth of it, or with --full all.
"""

import argparse
import csv
import json
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import known_chemistry as known
from check_smarts import write_card
from rdkit import Chem, rdBase

CATALOGUE = Path(__file__).resolve().parent.parent / "data" / "catalogue.txt"
AROMATIC_BOND = Chem.MolFromSmarts("*:*")
VALENCES = {"C": 4, "N": 3, "O": 2}
ORDERS = [Chem.BondType.SINGLE, Chem.BondType.DOUBLE, Chem.BondType.TRIPLE]
BATCH = 50_000


class Checker:
    def __init__(self, binary: str, folder: Path) -> None:
        self.binary, self.file = binary, folder / "molecules.smi"
        self.card = write_card(folder)
        self.faults = 0

    def run(self, *arguments: str) -> Any:
        command = [self.binary, *arguments, "--json"]
        return json.loads(subprocess.check_output(command))

    def space(self, flags: str) -> list[str]:
        model = ["--model", str(self.card), "--out", str(self.file)]
        self.run("count", *model, *flags.split())
        return self.file.read_text().split()

    def inspect(self, all_smiles: list[str]) -> Iterator[tuple[str, Any]]:
        for start in range(0, len(all_smiles), BATCH):
            batch = all_smiles[start : start + BATCH]
            self.file.write_text("\n".join(batch))
            entries = self.run("inspect", "--input", str(self.file))["molecules"]
            yield from zip(batch, entries, strict=True)

    def compare(self, name: str, all_smiles: list[str], in_full: bool) -> None:
        """Compares the aromatic bonds, and `in_full` all else that molbranch perceives."""
        read = aromatic = faults = 0
        for smiles, ours in self.inspect(all_smiles):
            molecule = known.read(smiles) if in_full else Chem.MolFromSmiles(smiles)
            if molecule is None:
                is_refused = "error" in ours or not ours["bonds"]
                fault = None if is_refused else "it should be refused"
            else:
                read += 1
                aromatic += molecule.HasSubstructMatch(AROMATIC_BOND)
                fault = ours.get("error") or difference(molecule, ours, in_full)
            faults += fault is not None
            if fault and faults <= 10:
                print(f"{smiles}: {fault}")
        print(f"{name}: {read} molecules, {aromatic} aromatic, {faults} faults")
        self.faults += faults + (aromatic == 0)


def difference(molecule: Chem.Mol, ours: Any, in_full: bool) -> str | None:
    bonds = molecule.GetSubstructMatches(AROMATIC_BOND, maxMatches=10_000)
    if {tuple(sorted(bond)) for bond in bonds} != {
        (a, b) for a, b, mark in ours["bonds"] if mark == ":"
    }:
        return "aromatic bonds"
    atoms = [index for index, name in enumerate(ours["types"]) if ":" in name]
    if atoms != [atom.GetIdx() for atom in molecule.GetAromaticAtoms()]:
        return "aromatic atoms"
    if not in_full:
        return None
    if ours["types"] != [known.atom_type(atom) for atom in molecule.GetAtoms()]:
        return "atom types"
    if set(map(Chem.CanonSmiles, ours["ring_systems"])) != set(
        map(Chem.CanonSmiles, known.ring_systems(molecule))
    ):
        return "ring systems"
    if Chem.CanonSmiles(ours["smiles"]) != Chem.MolToSmiles(molecule):
        return f"it is written as {ours['smiles']}"
    return None


def kekule_forms(skeleton: Chem.RWMol, first: int, spare: list[int]) -> Iterator[str]:
    """Each way to raise the orders of the bonds from `first` on by `spare` at each atom."""
    if first == skeleton.GetNumBonds():
        if not any(spare):
            molecule = Chem.Mol(skeleton)
            molecule.UpdatePropertyCache()
            yield Chem.MolToSmiles(molecule, canonical=False)
        return
    bond = skeleton.GetBondWithIdx(first)
    ends = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()
    for rise in range(min(2, *(spare[end] for end in ends)) + 1):
        bond.SetBondType(ORDERS[rise])
        left = [count - rise * (atom in ends) for atom, count in enumerate(spare)]
        yield from kekule_forms(skeleton, first + 1, left)


def sample(skeletons: list[str], size: int, rng: random.Random) -> list[str]:
    """Distinct random labellings in each Kekulé form. Most atoms are flat, to favour aromatic rings."""
    found: set[str] = set()
    while len(found) < size:
        skeleton = Chem.RWMol(Chem.MolFromSmiles(rng.choice(skeletons)))
        spare = []
        for atom in skeleton.GetAtoms():
            symbol = rng.choice([s for s in "CCNO" if VALENCES[s] >= atom.GetDegree()])
            atom.SetAtomicNum(Chem.GetPeriodicTable().GetAtomicNumber(symbol))
            rise = rng.choice([0, 1, 1, 1, 1, 1, 1, 2] if symbol == "C" else [0, 1])
            spare.append(min(rise, VALENCES[symbol] - atom.GetDegree()))
        found.update(kekule_forms(skeleton, 0, spare))
    return sorted(found)


def respelled(all_smiles: list[str]) -> list[str]:
    """Each compound in a Kekulé form, with its atoms in a random order."""
    rng, spellings = random.Random(0), []
    for molecule in filter(None, map(known.read, all_smiles)):
        order = rng.sample(range(molecule.GetNumAtoms()), molecule.GetNumAtoms())
        shuffled = Chem.RenumberAtoms(molecule, order)
        spellings.append(Chem.MolToSmiles(shuffled, canonical=False, kekuleSmiles=True))
    return spellings


def check_all(checker: Checker, full: bool) -> None:
    rings = "--rings 0..3 --elements C,N,O --bonds single,double,triple"
    small = checker.space(f"--atoms 2..{7 if full else 5} {rings}")
    checker.compare("every small molecule", small, in_full=False)
    shapes = "--rings 1..3 --elements C --bonds single"
    skeletons = checker.space(f"--atoms {'8' if full else '6..8'} {shapes}")
    larger = sample(skeletons, 20_000 if full else 2000, random.Random(0))
    checker.compare("a sample of larger ones", larger, in_full=True)

    lines = CATALOGUE.read_text().split("\n\n")[-1].splitlines()
    systems = [line.split()[1] for line in lines[:: 1 if full else 5]]
    checker.compare("the catalogue's ring systems", systems, in_full=True)
    if not (reference := os.environ.get("MOLBRANCH_REFERENCE")):
        print("AqSolDB: skipped, since MOLBRANCH_REFERENCE is not set")
        return
    with Path(reference, "data", "aqsoldb.csv").open(encoding="utf-8") as table:
        compounds = [row["smiles"] for row in csv.DictReader(table)]
    compounds = compounds[:: 1 if full else 10]
    checker.compare("AqSolDB", compounds, in_full=True)
    checker.compare("AqSolDB, respelled", respelled(compounds), in_full=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--full", action="store_true")
    arguments = parser.parse_args()
    rdBase.DisableLog("rdApp.*")
    with tempfile.TemporaryDirectory() as folder:
        checker = Checker(arguments.binary, Path(folder))
        check_all(checker, arguments.full)
    return int(checker.faults > 0)


if __name__ == "__main__":
    sys.exit(main())
