"""Writes the molecules that `from_torch` tabulates a featuriser on: one for every atom type.

usage: build_examples.py     (needs molbranch[torch]; takes a minute or two)

Molecules are edited at random, and each type keeps the plainest that holds it. Plain matters: a
featuriser that refuses one atom of an example loses the example's other types too.
"""

import random
from collections.abc import Iterator
from itertools import chain, product
from pathlib import Path

import numpy as np
from rdkit import Chem, rdBase

from molbranch.convert import card
from molbranch.convert.compounds import ELEMENTS, GROUPS, RINGS, atom_type, is_supported
from molbranch.convert.lower import Layer

OUT = Path(__file__).parents[1] / "python/molbranch/convert/examples.smi"
FUSED = "c1ccn2cccc2c1 c1ccc2CCCc2c1 c1cc2CCCn2c1 C1=c2cccnc2=CC1 c1ccc2cccc2cc1 c1ccc2ccccc2c1"
EDITS = 250_000
LARGEST = 14
ORDERS = [Chem.BondType.SINGLE, Chem.BondType.DOUBLE, Chem.BondType.TRIPLE]
NUMBERS = [Chem.Atom(symbol).GetAtomicNum() for symbol in ELEMENTS]
HYBRIDIZATIONS = {"S", "SP", "SP2", "SP3", "SP3D", "SP3D2"}


def edit(molecule: Chem.RWMol, rng: random.Random) -> None:
    atoms = list(molecule.GetAtoms())
    # The interesting atom of an example is usually its heaviest.
    heaviest = max(atoms, key=lambda atom: atom.GetAtomicNum())
    atom, other = rng.choice([heaviest, rng.choice(atoms)]), rng.choice(atoms)
    bond = rng.choice([*atom.GetBonds()] or [None])
    ends = atom.GetIdx(), other.GetIdx()
    match rng.randrange(7):
        case 0:
            atom.SetAtomicNum(rng.choice([6, *NUMBERS]))
        case 1:
            new = molecule.AddAtom(Chem.Atom(rng.choice([6, 6, 8])))
            molecule.AddBond(atom.GetIdx(), new, rng.choice(ORDERS))
        case 2 if len(atoms) > 1:
            molecule.RemoveAtom(other.GetIdx())
        case 3 if ends[0] != ends[1] and not molecule.GetBondBetweenAtoms(*ends):
            molecule.AddBond(*ends, ORDERS[0])
        case 4 if bond:
            bond.SetBondType(rng.choice(ORDERS))
        case 5 if bond:
            charge = rng.choice([-1, 0, 1])
            bond.GetBeginAtom().SetFormalCharge(charge)
            bond.GetEndAtom().SetFormalCharge(-charge)
        case _:
            atom.SetNumExplicitHs(rng.choice([0, 0, 1, 2, 3]))


def editable(smiles: str) -> Chem.RWMol:
    molecule = Chem.RWMol(Chem.MolFromSmiles(smiles))
    Chem.Kekulize(molecule, clearAromaticFlags=True)
    for atom in molecule.GetAtoms():
        atom.SetNoImplicit(False)
        atom.SetNumExplicitHs(0)
    return molecule


def written(molecule: Chem.RWMol) -> str | None:
    if molecule.GetNumAtoms() > LARGEST or Chem.SanitizeMol(molecule, catchErrors=True):
        return None
    return str(Chem.MolToSmiles(molecule))


def mutant(smiles: str, rng: random.Random) -> str | None:
    molecule = editable(smiles)
    for _ in range(rng.randint(1, 3)):
        edit(molecule, rng)
    return written(molecule)


def substituted(smiles: str) -> Iterator[str | None]:
    """Every pair of elements on every bond. Chance seldom keeps fused rings aromatic."""
    start = editable(smiles)
    for bond, pair, charge in product(
        start.GetBonds(), product(NUMBERS, NUMBERS), (0, 1, -1)
    ):
        molecule = Chem.RWMol(start)
        ends = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()
        for index, number, sign in zip(ends, pair, (1, -1), strict=True):
            molecule.GetAtomWithIdx(index).SetAtomicNum(number)
            molecule.GetAtomWithIdx(index).SetFormalCharge(sign * charge)
        yield written(molecule)


def is_aromatic_cage(molecule: Chem.Mol) -> bool:
    """There RDKit's aromaticity can depend on how the molecule is written."""
    sizes = [len(ring) for ring in molecule.GetRingInfo().AtomRings()]
    is_plain = len(sizes) < 2 or (len(sizes) == 2 and min(sizes) >= 5)
    return not is_plain and any(atom.GetIsAromatic() for atom in molecule.GetAtoms())


def oddness(molecule: Chem.Mol) -> tuple[int, int, int]:
    atoms = list(molecule.GetAtoms())
    weights = {"C": 0, "O": 1, "N": 2}
    elements = sum(weights.get(atom.GetSymbol(), 6) for atom in atoms)
    charges = sum(
        4 if a.GetSymbol() not in "NO" else 1 for a in atoms if a.GetFormalCharge()
    )
    return elements + charges, molecule.GetRingInfo().NumRings(), len(atoms)


def read_alike(examples: list[str]) -> list[str]:
    """Those to which molbranch gives RDKit's types, going by a sum of a number for each type."""
    types = [[*map(atom_type, Chem.MolFromSmiles(it).GetAtoms())] for it in examples]
    rng = np.random.default_rng(0)
    numbers = {name: rng.random(1) for name in sorted({*chain.from_iterable(types)})}
    pool = Layer("pool", np.eye(1), np.zeros(1), ["sum"])
    sums = card.load(numbers, [], [pool], ["sum"], np.ones(1)).predict(
        examples, errors="nan"
    )
    return [
        smiles
        for smiles, names, found in zip(examples, types, sums, strict=True)
        if np.allclose(found, sum(numbers[name] for name in names), rtol=1e-12, atol=0)
    ]


def main() -> None:
    rng, seen, types = random.Random(0), set(), []
    best: dict[str, tuple[tuple[int, int, int], str]] = {}
    seeds = [f"[{symbol}H4]" if symbol == "Si" else symbol for symbol in ELEMENTS]
    seeds += f"{GROUPS} {RINGS} {FUSED}".split()

    def offer(smiles: str | None) -> None:
        if smiles is None or smiles in seen:
            return
        seen.add(smiles)
        molecule = Chem.MolFromSmiles(smiles)
        if (
            molecule is None
            or Chem.MolToSmiles(molecule) != smiles
            or not is_supported(molecule)
        ):
            return
        if (
            not {str(atom.GetHybridization()) for atom in molecule.GetAtoms()}
            <= HYBRIDIZATIONS
        ):
            return
        if is_aromatic_cage(molecule):
            return
        entry = oddness(molecule), smiles
        for name in map(atom_type, molecule.GetAtoms()):
            if name not in best:
                types.append(name)
            best[name] = min(best.get(name, entry), entry)

    with rdBase.BlockLogs():
        for seed in seeds:
            offer(Chem.CanonSmiles(seed))
        for variant in chain.from_iterable(map(substituted, FUSED.split())):
            offer(variant)
        for number in range(EDITS):
            offer(
                mutant(
                    best[rng.choice(types)][1] if number % 8 else rng.choice(seeds), rng
                )
            )
            if number % (EDITS // 10) == 0:
                print(f"{len(best)} types after {number} edits")
    examples = read_alike([smiles for _, smiles in sorted(set(best.values()))])
    OUT.write_text("".join(f"{smiles}\n" for smiles in examples))


if __name__ == "__main__":
    main()
