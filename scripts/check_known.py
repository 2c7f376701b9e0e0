"""Checks spaces of known chemistry, and patterns in them, against RDKit.

Usage: python scripts/check_known.py PATH/TO/molbranch

Each listed molecule must be distinct and known. The catalogue's own compounds must be listed, and so
must every known molecule that one added or removed atom makes of a listed one.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import known_chemistry as known
from rdkit import Chem, rdBase

ATOMS = 10
COMPOUNDS = """
    Cc1ccc(cc1)N(=O)=O Cc1cc[n+]([O-])cc1 Cc1ccncc1 CCc1cccs1 Cn1ccnc1C Cc1cc[nH]c1 Cn1ccccc1=O
    Cc1ccc2occc2c1 CC1CC2CCC1C2 CC1CC2(C1)CC2 C1CC1=C1CC1 C=C1CCC1 CC1=CC=C1C CC1=C(C)C=C1
    CCS(=O)(=O)CC CC1CCS(=O)(=O)C1 CCS(C)=O CCN=[N+]=[N-] CCOP(C)(=O)OC CO[PH](=O)OC CC[Si](C)(C)C
    CCC(C)C1CC1 CCCCC1CCC1 CCC(=O)NC CCCl CCB(O)O CCC#N CC[N+](C)(C)[O-]
    CCCc1ccncc1 CCCc1cccs1 CCCS(=O)(=O)CCC CCCN=[N+]=[N-] CCC[N+](=O)[O-] CCCC(CC)CCC CCCC(=O)NCCC
"""
PATTERNS = """
    [+] [-] [+0] [N+](=O)[O-] N(=O)=O [O-] [n+] [nH] [nX3] [#7v4] [SX4] [Sv4] [S;!v2] [PH] [PD4] S=O
    [$([O-][n+])] N=[N+]=[N-] [!+0;R] a c:c c-c *=!@* *=@* [R2] [r4] [x4] [X4;!C] [z2] [Si] [H0;!R]
"""


def listed(catalogue: Path, *flags: str) -> list[str]:
    """RDKit's name for each molecule of the space."""
    out = catalogue.with_name("listed.smi")
    command = [sys.argv[1], "count", "--known-from", str(catalogue), "--out", str(out)]
    subprocess.check_output([*command, "--atoms", f"2..{ATOMS}", *flags])
    return [Chem.CanonSmiles(smiles) for smiles in out.read_text().split()]


def variations(molecule: Chem.Mol) -> Iterator[str]:
    """The molecule with one more carbon, or with one end atom fewer."""
    Chem.Kekulize(molecule := Chem.Mol(molecule), clearAromaticFlags=True)
    for atom in molecule.GetAtoms():
        atom.SetNumExplicitHs(0)
        atom.SetNoImplicit(False)
    for index, atom in enumerate(molecule.GetAtoms()):
        larger, smaller = Chem.RWMol(molecule), Chem.RWMol(molecule)
        if molecule.GetNumAtoms() < ATOMS:
            larger.AddBond(index, larger.AddAtom(Chem.Atom(6)), Chem.BondType.SINGLE)
            yield Chem.MolToSmiles(larger)
        if atom.GetDegree() == 1:
            smaller.RemoveAtom(index)
            yield Chem.MolToSmiles(smaller)


def faults(path: Path) -> Iterator[str]:
    catalogue, names = known.Catalogue.of(COMPOUNDS.split()), listed(path)
    molecules = {name: Chem.MolFromSmiles(name) for name in names}
    print(f"{len(names)} molecules of up to {ATOMS} atoms")
    if len(molecules) < len(names):
        yield "a compound is listed twice"
    yield from (
        f"{n} is unknown" for n, m in molecules.items() if not catalogue.holds(m)
    )
    nearby = {smiles for each in molecules.values() for smiles in variations(each)}
    for molecule in filter(None, map(known.read, nearby | catalogue.compounds)):
        name = Chem.MolToSmiles(molecule)
        if name not in molecules and catalogue.holds(molecule):
            yield f"{name} is not listed"
    for smarts in PATTERNS.split():
        query = Chem.MolFromSmarts(smarts)
        matching = {n for n, m in molecules.items() if m.HasSubstructMatch(query)}
        for flag, expected in (
            ("--require", matching),
            ("--forbid", set(names) - matching),
        ):
            if wrong := expected ^ set(listed(path, flag, smarts)):
                yield f"{flag} '{smarts}' differs on {len(wrong)}, such as {min(wrong)}"


def main() -> int:
    if len(sys.argv) != 2:
        print(__doc__)
        return 2
    rdBase.DisableLog("rdApp.*")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "catalogue.smi")
        path.write_text("\n".join(COMPOUNDS.split()))
        found = list(faults(path))
    print("\n".join([*found[:20], f"{len(found)} faults"]))
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
