"""Check that molbranch's --require and --forbid agree with RDKit's SMARTS matching.

Usage: python scripts/check_smarts.py PATH/TO/molbranch

Each space is listed once without a pattern. Then, for each pattern, the molecules that molbranch
keeps under --require and under --forbid must be those that RDKit matches and does not match.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from rdkit import Chem
from safetensors.numpy import save_file

CARD = """\
format = 1
weights = "weights.safetensors"
elements = ["C", "N", "O", "S", "F"]
features = ["element"]
layers = [{ op = "pool", aggr = "sum" }, { op = "linear", key = "out" }]
outputs = [{ name = "value", mean = 0.0, std = 1.0 }]
"""

ALL_BONDS = "--bonds single,double,triple"
SPACES = [
    f"--atoms 2..4 --rings any {ALL_BONDS}",
    f"--atoms 5..6 --elements C,N,O --count N=0..1 --rings 1 --min-ring-size 5 {ALL_BONDS}",
    "--atoms 6 --elements C --rings 2.. --bonds single,double",
    "--skeleton C1CC2CCCC2C1 --elements C,S --count S=0..2 --bonds single,double",
    "--skeleton CC1CCC2CCCCC2C1 --elements C,O --count O=0..1 --bonds single,double --count double=5",
    "--skeleton C1CC2CCC1CC2 --elements C,N --count N=0..1 --bonds single,double",
    "--skeleton C1CC2CCCC12 --elements N,O --bonds single",
]

PATTERNS = """
    OO C=O C#N [OH] [#8] [!#6] [C,N;H1] [D3] [X2] [v3] [h2] [+] [+0] [13C] O[H] [C@H] C/C=C/C
    a A c n [nH] o s c:c c-c c=O cC a:a:a c1ccccc1 c1ccoc1 [OH]c *:* *!:* *=,:* *#* C=CC=C
    [R] [!R] [R0] [R1] [R2] [R3] [r3] [r5] [r6] [r{4-5}] [k4] [x2] [x3] *@* *!@* *-;!@* *=@*
    *1**1 *1~*~*~*~1 *@*1~*~*~1 [$(C=O)] [C;!$(C[O,N])] [$([#6]~[$([#8;R])])] O.O [z2] [Z1]
    [OH][CX4][#7,#8,#16] [OH]C=[#6,#7] [#6X3,#7X2]1~*~*~1 *#;@* [D{2-3}] C.C.C CO.CO [$(C.O.O)]
"""


def write_card(folder: Path) -> Path:
    """A model that knows C, N, O, S and F."""
    weights = {"out.weight": np.ones((1, 5), np.float32)}
    save_file(weights, folder / "weights.safetensors")
    card = folder / "model.toml"
    card.write_text(CARD)
    return card


def canonical(smiles: str) -> str:
    """RDKit's name for the compound."""
    return str(Chem.MolToSmiles(Chem.MolFromSmiles(smiles)))


def molecules(solve: list[str], flags: list[str]) -> list[str]:
    """Every molecule of a space, as molbranch writes it."""
    result = json.loads(
        subprocess.run(solve + flags, check=True, capture_output=True).stdout
    )
    return [molecule["smiles"] for molecule in result["molecules"]]


def check_space(solve: list[str], space: str) -> int:
    """Prints each disagreement, and returns their number."""
    listed = molecules(solve, space.split())
    names = {smiles: canonical(smiles) for smiles in listed}
    compounds = {names[smiles]: Chem.MolFromSmiles(smiles) for smiles in listed}
    faults = 0 if compounds else 1
    for smarts in PATTERNS.split():
        query = Chem.MolFromSmarts(smarts)
        matching = {
            name for name, mol in compounds.items() if mol.HasSubstructMatch(query)
        }
        for flag, expected in [
            ("--require", matching),
            ("--forbid", set(compounds) - matching),
        ]:
            kept = molecules(solve, [*space.split(), flag, smarts])
            if wrong := expected ^ {
                names.get(smiles) or canonical(smiles) for smiles in kept
            }:
                print(
                    f"{flag} '{smarts}' differs on {len(wrong)}, such as {min(wrong)}"
                )
                faults += 1
    print(f"{space}: {len(compounds)} compounds, {faults} faults")
    return faults


def main() -> int:
    """Returns the exit status."""
    if len(sys.argv) != 2:
        print(__doc__)
        return 2
    with tempfile.TemporaryDirectory() as folder:
        card = write_card(Path(folder))
        solve = [sys.argv[1], "solve", "--model", str(card), "--relaxation", "none"]
        solve += ["--top", "5000", "--threads", "1", "--json", "--quiet"]
        return int(sum(check_space(solve, space) for space in SPACES) > 0)


if __name__ == "__main__":
    sys.exit(main())
