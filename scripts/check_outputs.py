"""Confirms that RDKit reads every SMILES, CSV and SDF file of `solve` as the same molecules.

python scripts/check_outputs.py target/release/molbranch
"""

import csv
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rdkit import Chem
from rdkit.Chem.rdMolDescriptors import CalcMolFormula

# A long list from a small space holds every molecule in it: cages, allenes and all.
BUNDLED_CASES = [
    "--atoms 2..4 --rings any --top 1000",
    "--atoms 6 --elements C --rings any --top 1000",
    "--atoms 8 --elements C --bonds single --rings 4..5 --top 100",
    "--atoms 8 --elements C --bonds single,double --rings 1 --top 300",
    "--atoms 7 --rings 0..2 --minimize --top 50",
]
OTHER_ELEMENTS = ["CN", "CCS", "CBr", "CCI", "CB", "C[SiH3]", "CP", "C=N", "CC#N", "CO"]
HOSTILE_NAME = "=1+1<script>"

Read = list[tuple[Chem.Mol | None, float | None]]


def read_smiles(path: Path, _: str) -> Read:
    return [(m, None) for m in Chem.SmilesMolSupplier(str(path), titleLine=False)]


def read_csv(path: Path, name: str) -> Read:
    with path.open(encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table))
    return [(Chem.MolFromSmiles(row["smiles"]), float(row[name])) for row in rows]


def read_sdf(path: Path, name: str) -> Read:
    field = name.replace("<", "_").replace(">", "_")
    return [(m, m and float(m.GetProp(field))) for m in Chem.SDMolSupplier(str(path))]


READERS: dict[str, Callable[[Path, str], Read]] = {
    "smi": read_smiles,
    "csv": read_csv,
    "sdf": read_sdf,
}


def run(binary: str, *arguments: str) -> Any:
    command = [binary, *arguments, "--json", "--quiet"]
    return json.loads(subprocess.check_output(command))


def terms(formula: str) -> list[str]:
    """Sorted, because RDKit departs from Hill's order when there is no carbon."""
    return sorted(re.findall("[A-Z][^A-Z]*", formula))


def differences(read: Read, expected: list[dict[str, Any]]) -> list[str]:
    if not expected or len(read) != len(expected):
        return [f"{len(read)} molecules in the file, {len(expected)} in the JSON"]
    faults = []
    for (molecule, value), entry in zip(read, expected):
        smiles = entry["smiles"]
        if molecule is None:
            faults.append(f"{smiles} cannot be read")
        elif Chem.MolToSmiles(molecule) != Chem.MolToSmiles(Chem.MolFromSmiles(smiles)):
            faults.append(f"{smiles} is read as {Chem.MolToSmiles(molecule)}")
        elif terms(CalcMolFormula(molecule)) != terms(entry["formula"]):
            faults.append(f"{smiles} is not {entry['formula']}")
        elif value not in (None, entry["value"]):
            faults.append(f"{smiles} has the value {value}, not {entry['value']}")
    return faults


def check(binary: str, folder: Path, flags: list[str], column: str) -> bool:
    """Solves once for each format, and compares the file with the JSON of its run."""
    passed = True
    for extension, reader in READERS.items():
        path = folder / f"out.{extension}"
        expected = run(binary, "solve", *flags, "--out", str(path))["molecules"]
        faults = differences(reader(path, column), expected)
        verdict = "FAILED" if faults else "ok"
        print(f"{verdict}: {len(expected)} as {extension}: {' '.join(flags)}")
        for fault in faults:
            print(f"  {fault}")
        passed &= not faults
    return passed


def model_with_other_elements(binary: str, folder: Path) -> str:
    rows = [f"{smiles},{index}" for index, smiles in enumerate(OTHER_ELEMENTS)]
    data, card = folder / "data.csv", folder / "model.toml"
    data.write_text("\n".join([f"smiles,{HOSTILE_NAME}", *rows]), encoding="utf-8")
    run(binary, "train", str(data), "--out", str(card), "--epochs", "5")
    return str(card)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    binary = sys.argv[1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cases = [(case.split(), "boiling_point (K)") for case in BUNDLED_CASES]
        flags = ["--model", model_with_other_elements(binary, folder)]
        flags += ["--atoms", "2..3", "--rings", "any", "--top", "2000"]
        cases.append((flags, f"'{HOSTILE_NAME}"))
        results = [check(binary, folder, *case) for case in cases]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
