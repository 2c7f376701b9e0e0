"""Known chemistry as RDKit sees it, in molbranch's notation. See docs/design-space.md."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from rdkit import Chem

ELEMENTS = {"B", "C", "N", "O", "F", "Si", "P", "S", "Cl", "Br", "I"}
# Chain bonds, ring bonds, and aromatic ones, in the order in which a type lists them.
MARKS = ["-", "=", "#", "@-", "@=", "@#", ":"]

# A type, then the mark and the far type of each bond.
Environment = tuple[str, tuple[tuple[str, str], ...]]


def is_supported(atom: Chem.Atom) -> bool:
    charge = atom.GetFormalCharge()
    opposites = sum(far.GetFormalCharge() == -charge for far in atom.GetNeighbors())
    return (
        atom.GetSymbol() in ELEMENTS
        and atom.GetDegree() in range(1, 5)
        and atom.GetNumRadicalElectrons() == 0
        and (charge == 0 or (abs(charge), opposites) == (1, 1))
    )


def read(smiles: str) -> Chem.Mol | None:
    """The compound without stereochemistry, if a catalogue can hold it."""
    molecule = Chem.MolFromSmiles(smiles)
    if molecule is None or len(Chem.GetMolFrags(molecule)) != 1:
        return None
    if any(atom.GetIsotope() for atom in molecule.GetAtoms()):
        return None
    Chem.RemoveStereochemistry(molecule)
    if molecule.GetNumAtoms() > molecule.GetNumHeavyAtoms():
        molecule = Chem.RemoveAllHs(molecule)
    supported = molecule.GetNumAtoms() and all(map(is_supported, molecule.GetAtoms()))
    return molecule if supported else None


def mark(bond: Chem.Bond) -> str:
    if bond.GetBondType() == Chem.BondType.AROMATIC:
        return ":"
    return MARKS[int(bond.GetBondTypeAsDouble()) - 1 + 3 * bond.IsInRing()]


def atom_type(atom: Chem.Atom) -> str:
    """Such as `CH.sp2(::)`."""
    count = atom.GetTotalNumHs()
    hydrogens = {0: "", 1: "H"}.get(count, f"H{count}")
    charge = {0: "", 1: "+", -1: "-"}[atom.GetFormalCharge()]
    orbitals = str(atom.GetHybridization()).lower()
    marks = "".join(sorted(map(mark, atom.GetBonds()), key=MARKS.index))
    return f"{atom.GetSymbol()}{hydrogens}{charge}.{orbitals}({marks})"


def environments(molecule: Chem.Mol) -> set[Environment]:
    types = [atom_type(atom) for atom in molecule.GetAtoms()]
    found = set()
    for centre, atom in enumerate(molecule.GetAtoms()):
        arms = [(mark(b), types[b.GetOtherAtomIdx(centre)]) for b in atom.GetBonds()]
        found.add((types[centre], tuple(sorted(arms))))
    return found


def ring_systems(molecule: Chem.Mol) -> set[str]:
    """SMILES of each system, with the atoms double-bonded to it."""
    if not molecule.GetRingInfo().NumRings():
        return set()
    kekule = Chem.Mol(molecule)
    Chem.Kekulize(kekule, clearAromaticFlags=True)
    rings_only = Chem.RWMol(kekule)
    for bond in kekule.GetBonds():
        if not bond.IsInRing():
            rings_only.RemoveBond(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx())
    groups = Chem.GetMolFrags(rings_only)
    return {piece(kekule, set(group)) for group in groups if len(group) > 1}


def piece(kekule: Chem.Mol, system: set[int]) -> str:
    kept = set(system)
    for atom in system:
        for bond in kekule.GetAtomWithIdx(atom).GetBonds():
            if bond.GetBondType() == Chem.BondType.DOUBLE:
                kept.add(bond.GetOtherAtomIdx(atom))
    cut = Chem.RWMol(kekule)
    cut.BeginBatchEdit()
    for index, whole in enumerate(kekule.GetAtoms()):
        if index not in kept:
            cut.RemoveAtom(index)
            continue
        lost = [b for b in whole.GetBonds() if b.GetOtherAtomIdx(index) not in kept]
        filling = sum(int(bond.GetBondTypeAsDouble()) for bond in lost)
        cut.GetAtomWithIdx(index).SetNoImplicit(True)
        cut.GetAtomWithIdx(index).SetNumExplicitHs(whole.GetTotalNumHs() + filling)
    cut.CommitBatchEdit()
    Chem.SanitizeMol(cut)
    return str(Chem.MolToSmiles(cut))


@dataclass
class Catalogue:
    """How many distinct compounds hold each environment and each ring system."""

    compounds: set[str] = field(default_factory=set)
    environments: Counter[Environment] = field(default_factory=Counter)
    ring_systems: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, all_smiles: Iterable[str]) -> "Catalogue":
        catalogue = cls()
        for molecule in filter(None, map(read, all_smiles)):
            name = Chem.MolToSmiles(molecule)
            if name not in catalogue.compounds:
                catalogue.compounds.add(name)
                catalogue.environments.update(environments(molecule))
                catalogue.ring_systems.update(ring_systems(molecule))
        return catalogue

    def holds(self, molecule: Chem.Mol) -> bool:
        return (
            environments(molecule) <= self.environments.keys()
            and ring_systems(molecule) <= self.ring_systems.keys()
        )
