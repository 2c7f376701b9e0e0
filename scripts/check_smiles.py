"""Checks against RDKit the SMILES that molbranch writes, and which it takes for one compound.

Usage: python scripts/check_smiles.py PATH/TO/molbranch
"""

import itertools
import json
import random
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from rdkit import Chem, rdBase
from rdkit.Chem.rdMolDescriptors import CalcMolFormula

# Every placement of double bonds on these is compared, aromatic or not.
SKELETONS = {
    "o-xylene": "CC1CCCCC1C",
    "dimethylcyclobutane": "CC1CCC1C",
    "dimethylcyclooctane": "CC1CCCCCCC1C",
    "methylnaphthalene": "CC1CCCC2CCCCC12",
    "methylazulene": "CC1CCC2CCCCCC12",
    "methylpentalene": "CC1CCC2CCCC12",
    "benzocyclobutene": "C1CCC2CCC2C1",
    "methylbicyclo[3.1.1]heptane": "CC1CCC2CC1C2",
    "biphenylene": "C1CCC2C(C1)C1CCCCC12",
}


def require(condition: bool, message: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {message}")


def run(*arguments: str) -> Any:
    command = [sys.argv[1], *arguments, "--json", "--quiet"]
    return json.loads(
        subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    )


def solve(*space: str) -> list[Any]:
    """Every molecule of a space, as RDKit reads it."""
    found = run("solve", *space, "--top", "5000")["molecules"]
    molecules = [Chem.MolFromSmiles(entry["smiles"]) for entry in found]
    for entry, molecule in zip(found, molecules, strict=True):
        require(molecule is not None, f"RDKit cannot read {entry['smiles']}")
        require(
            CalcMolFormula(molecule) == entry["formula"],
            f"the formula of {entry['smiles']}",
        )
    # RDKit's own spelling, aromatic and in another order, must come back with the same value.
    spellings = [Chem.MolToSmiles(molecule) for molecule in molecules]
    for entry, again in zip(
        found, run("predict", *spellings)["predictions"], strict=True
    ):
        require(
            abs(again["values"][0] - entry["value"]) < 1e-6,
            f"the value of {entry['smiles']}",
        )
    return molecules


def hydrocarbons(skeleton: str) -> Iterator[str]:
    """The skeleton with each legal choice of single and double bonds."""
    template = Chem.MolFromSmiles(skeleton)
    orders = [Chem.BondType.SINGLE, Chem.BondType.DOUBLE]
    for choice in itertools.product(orders, repeat=template.GetNumBonds()):
        molecule = Chem.Mol(template)
        for bond, order in zip(molecule.GetBonds(), choice, strict=True):
            bond.SetBondType(order)
        if not Chem.SanitizeMol(molecule, catchErrors=True):
            yield Chem.MolToSmiles(Chem.MolFromSmiles(Chem.MolToSmiles(molecule)))


def cage(atoms: int, degree: int, rng: random.Random) -> Any:
    """A ring of carbons with random chords, until each has `degree` neighbours."""
    ring = [(atom, (atom + 1) % atoms) for atom in range(atoms)]
    while True:
        ends = rng.sample(list(range(atoms)) * (degree - 2), atoms * (degree - 2))
        bonds = {
            frozenset(pair)
            for pair in [*ring, *zip(ends[::2], ends[1::2], strict=True)]
        }
        if sum(len(bond) == 2 for bond in bonds) == atoms * degree // 2:
            break
    molecule = Chem.RWMol(Chem.MolFromSmiles(".".join("C" * atoms)))
    for a, b in bonds:
        molecule.AddBond(a, b, Chem.BondType.SINGLE)
    Chem.SanitizeMol(molecule)
    return molecule


def main() -> None:
    rdBase.DisableLog("rdApp.*")
    found = solve(
        "--atoms", "2..5", "--bonds", "single,double,triple", "--rings", "any"
    )
    require(
        len({Chem.MolToSmiles(each) for each in found}) == len(found),
        "a compound repeats",
    )
    print(f"2 to 5 atoms: {len(found)} distinct molecules")

    for name, skeleton in SKELETONS.items():
        found = solve(
            "--skeleton", skeleton, "--elements", "C", "--bonds", "single,double"
        )
        ours, theirs = (
            [Chem.MolToSmiles(each) for each in found],
            set(hydrocarbons(skeleton)),
        )
        require(
            sorted(ours) == sorted(theirs), f"{name}: {set(ours) ^ theirs or 'repeats'}"
        )
        print(f"{name}: the same {len(ours)} compounds")

    rng = random.Random(1)
    for atoms, degree in itertools.product([12, 30, 48, 64], [3, 4]):
        given = cage(atoms, degree, rng)
        space = [
            "--skeleton",
            Chem.MolToSmiles(given),
            "--elements",
            "C",
            "--bonds",
            "single",
        ]
        # Only the molecule matters here, not the proof that it is the only one.
        [written] = solve(*space, "--time-limit", "1")
        same_size = (written.GetNumAtoms(), written.GetNumBonds()) == (
            atoms,
            given.GetNumBonds(),
        )
        require(same_size and written.HasSubstructMatch(given), f"the cage {space[1]}")
        print(f"cage of {atoms} atoms of degree {degree}: the same graph")


if __name__ == "__main__":
    main()
