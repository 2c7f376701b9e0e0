"""The molecules that a featuriser is tabulated on, and their atoms' types."""

import random
import re
from functools import cache
from importlib.resources import files

from rdkit import Chem

# The model is recorded on this. It has every degree, and each is bonded to an atom of degree 3.
# Its 23 atoms, 44 edges and 67 edges with self-loops are unlikely widths for a layer.
PROBE = "CCCCCCCC(C)(C)C(C)C(CCC(C)C)CC(C)(C)C"
# The same holds for this where hydrogens are nodes.
PROBE_WITH_HYDROGENS = "C#CC(=C)C(C)CCC"
# The type of such a node.
HYDROGEN = "H"
# Between them, these have every type of bond.
BONDS = "CC=C CC#C C=CC#C C1=CCCC1 C1=CC=CCC1 C1#CCCCCCC1 C1#CC=CCCCC1 c1ccccc1"

# A mark such as `@=`, and whether the bond is conjugated.
BondType = tuple[str, bool]

ELEMENTS = ("C", "N", "O", "S", "F", "Cl", "Br", "I", "B", "Si", "P")
HALOGENS = ("F", "Cl", "Br", "I")
MARKS = ("-", "=", "#", "@-", "@=", "@#", ":")
CHAINS = "C C C CC CCC C=C C#C C=CC=C CC(C)C N O S F Cl Br I N=N OO SS B(O)O [SiH4] P"
GROUPS = (
    "C=O C(=O)O C(=O)OC C(=O)N NC(=O)N C#N C=N C=NO FC(F)F C[N+](=O)[O-] CN=[N+]=[N-] CS(C)=O "
    "CS(N)(=O)=O CS(=O)(=O)O OP(=O)(O)O NC=S N=C=O NC(=N)N"
)
RINGS = (
    "C1CC1 C1CO1 C1CCC1 C1CCNC1 C1CCCCC1 C1COCCN1 C1=CCCCCC1 C1CCCCCCC1 C1CCCCCCCCCCC1 "
    "C1CC2CCC1C2 C1CCC2(C1)CC2 O=C1CCCO1 c1ccccc1 c1ccccc1 c1ccncc1 c1cc[nH]c1 c1ccoc1 c1cscn1 "
    "c1c[nH]cn1 c1ccc2ccccc2c1 c1ccc2[nH]ccc2c1 O=c1cccc[nH]1 [O-][n+]1ccccc1"
)
VARIED = 300
LARGEST_PIECES = 30


def canonical(smiles: str) -> str:
    """Without stereochemistry. A featuriser that canonicalises it keeps its order of atoms."""
    molecule = Chem.MolFromSmiles(smiles)
    if molecule is None:
        raise ValueError(f"`{smiles}` is not a SMILES that RDKit reads")
    return str(Chem.MolToSmiles(molecule, isomericSmiles=False))


def atom_type(atom: Chem.Atom) -> str:
    """As a card writes it, such as `CH.sp2(::)`."""
    count = atom.GetTotalNumHs()
    hydrogens = {0: "", 1: "H"}.get(count, f"H{count}")
    charge = {0: "", 1: "+", -1: "-"}.get(
        atom.GetFormalCharge(), f"{atom.GetFormalCharge():+}"
    )
    marks = "".join(sorted(map(_mark, atom.GetBonds()), key=MARKS.index))
    return f"{atom.GetSymbol()}{hydrogens}{charge}.{str(atom.GetHybridization()).lower()}({marks})"


def bond_type(bond: Chem.Bond) -> BondType:
    return _mark(bond), bond.GetIsConjugated()


def marks_of(atom_type: str) -> set[str]:
    return set(re.findall("@?[-=#:]", atom_type.partition("(")[2]))


def _mark(bond: Chem.Bond) -> str:
    if bond.GetBondType() == Chem.BondType.AROMATIC:
        return ":"
    return MARKS[int(bond.GetBondTypeAsDouble()) - 1 + 3 * bond.IsInRing()]


def is_supported(molecule: Chem.Mol) -> bool:
    """Whether molbranch reads it."""

    def fits(atom: Chem.Atom) -> bool:
        charge = atom.GetFormalCharge()
        opposites = sum(far.GetFormalCharge() == -charge for far in atom.GetNeighbors())
        return (
            atom.GetSymbol() in ELEMENTS
            and atom.GetDegree() <= 4
            and not atom.GetNumRadicalElectrons()
            and not (charge < 0 and atom.GetSymbol() in HALOGENS)
            and (charge == 0 or (abs(charge), opposites) == (1, 1))
        )

    return len(Chem.GetMolFrags(molecule)) == 1 and all(map(fits, molecule.GetAtoms()))


def of_every_type() -> list[str]:
    """Small molecules that between them hold every atom type, from scripts/build_examples.py."""
    return files(__package__).joinpath("examples.smi").read_text().split()


@cache
def varied() -> tuple[str, ...]:
    """Ordinary molecules of many sizes, joined at random from common pieces."""
    rng = random.Random(0)
    pieces = [
        Chem.MolFromSmiles(piece) for piece in f"{CHAINS} {GROUPS} {RINGS}".split()
    ]
    # A featuriser for few elements should be checked on large molecules too.
    carbons = [
        it for it in pieces if all(atom.GetSymbol() == "C" for atom in it.GetAtoms())
    ]
    found = []
    for number in range(VARIED):
        choices = carbons if number % 7 == 0 else pieces
        count = rng.randint(1, LARGEST_PIECES if number % 10 == 0 else 4)
        molecule = rng.choice(choices)
        for piece in rng.choices(choices, k=count):
            molecule = _join(molecule, piece, rng)
        found.append(canonical(Chem.MolToSmiles(molecule)))
    return tuple(found)


def _join(first: Chem.Mol, second: Chem.Mol, rng: random.Random) -> Chem.Mol:
    """Replaces a hydrogen of each by a bond between them."""
    ends = [
        [a.GetIdx() for a in it.GetAtoms() if a.GetTotalNumHs()]
        for it in (first, second)
    ]
    if not all(ends):
        return first
    joined = Chem.RWMol(Chem.CombineMols(first, second))
    pair = rng.choice(ends[0]), rng.choice(ends[1]) + first.GetNumAtoms()
    for atom in map(joined.GetAtomWithIdx, pair):
        atom.SetNumExplicitHs(max(atom.GetNumExplicitHs() - 1, 0))
    joined.AddBond(*pair, Chem.BondType.SINGLE)
    Chem.SanitizeMol(joined)
    return joined
