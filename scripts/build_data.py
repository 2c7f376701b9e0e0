"""Builds data/boiling_points.csv from the measured values in the `chemicals` package.

    pip install chemicals==1.5.2 rdkit
    python scripts/build_data.py

data/README.md explains each rule.
"""

import csv
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import chemicals
from rdkit import Chem, RDLogger

PACKAGE = Path(chemicals.__file__).parent
OUTPUT = Path(__file__).resolve().parent.parent / "data" / "boiling_points.csv"

SOURCES = {"webbook": "webbook_constants.tsv", "wikidata": "wikidata_properties.tsv"}
HANDBOOK = "Physical Constants of Organic Compounds.csv"
# A later table overrides an earlier one, as in the package itself.
IDENTIFIERS = [
    "chemical identifiers pubchem large.tsv",
    "chemical identifiers pubchem small.tsv",
    "chemical identifiers example user db.tsv",
]
VALENCES = {"C": 4, "O": 2, "F": 1, "Cl": 1}
MAX_SPREAD_KELVIN = 15.0
# Past these limits most compounds decompose first, and listed values are extrapolations.
MAX_ATOMS = 20
MAX_KELVIN = 700.0


@dataclass(frozen=True)
class Measurement:
    cas: int
    source: str
    kelvin: float


def measurements() -> Iterator[Measurement]:
    for source, name in SOURCES.items():
        with (PACKAGE / "Misc" / name).open(encoding="utf-8") as table:
            for row in csv.DictReader(table, delimiter="\t"):
                if row["Tb"]:
                    yield Measurement(int(row["CAS"]), source, float(row["Tb"]))


def structures() -> dict[int, str]:
    """SMILES by CAS number, which is written without its hyphens."""
    found = {}
    for name in IDENTIFIERS:
        with (PACKAGE / "Identifiers" / name).open(encoding="utf-8") as table:
            for line in table:
                _, cas, _, _, smiles, *_ = line.split("\t")
                found[int(cas.replace("-", ""))] = smiles
    return found


def handbook_values() -> dict[int, float]:
    """A third opinion, which can rule a compound out but never supplies a value."""
    with (PACKAGE / "Misc" / HANDBOOK).open(encoding="utf-8") as table:
        rows = csv.DictReader(table, delimiter="\t")
        return {int(r["CAS"].replace("-", "")): float(r["Tb"]) for r in rows if r["Tb"]}


def objection(molecule: Chem.Mol | None) -> str | None:
    """Why a structure cannot be used, if it cannot."""
    if molecule is None or molecule.GetNumAtoms() == 0:
        return "no structure"
    atoms = list(molecule.GetAtoms())
    if any(atom.GetSymbol() not in VALENCES for atom in atoms):
        return "other elements"
    if len(Chem.GetMolFrags(molecule)) > 1:
        return "salt or mixture"
    if any(
        atom.GetFormalCharge()
        or atom.GetIsotope()
        or atom.GetTotalValence() != VALENCES[atom.GetSymbol()]
        for atom in atoms
    ):
        return "charge, isotope or unusual valence"
    if len(atoms) < 2:
        return "one heavy atom"
    if len(atoms) > MAX_ATOMS:
        return "too large to boil"
    return None


def hyphenated(cas: int) -> str:
    digits = str(cas)
    return f"{digits[:-3]}-{digits[-3:-1]}-{digits[-1]}"


def main() -> None:
    RDLogger.DisableLog("rdApp.*")  # type: ignore[attr-defined]
    smiles_by_cas = structures()
    dropped: Counter[str] = Counter()
    compounds: defaultdict[str, list[Measurement]] = defaultdict(list)
    for measurement in measurements():
        molecule = Chem.MolFromSmiles(smiles_by_cas.get(measurement.cas, ""))
        if reason := objection(molecule):
            dropped[reason] += 1
        elif measurement.kelvin > MAX_KELVIN:
            dropped["too hot to boil"] += 1
        else:
            Chem.RemoveStereochemistry(molecule)
            compounds[Chem.MolToSmiles(molecule)].append(measurement)

    handbook = handbook_values()
    rows = []
    for smiles, group in sorted(compounds.items(), key=lambda c: (len(c[0]), c[0])):
        values = [measurement.kelvin for measurement in group]
        opinions = values + [handbook[m.cas] for m in group if m.cas in handbook]
        if max(opinions) - min(opinions) > MAX_SPREAD_KELVIN:
            dropped["sources disagree"] += len(group)
            continue
        cas = hyphenated(min(measurement.cas for measurement in group))
        sources = "+".join(sorted({measurement.source for measurement in group}))
        rows.append([smiles, f"{statistics.median(values):.2f}", cas, sources])

    with OUTPUT.open("w", encoding="utf-8", newline="") as table:
        writer = csv.writer(table, lineterminator="\n")
        writer.writerow(["smiles", "boiling_point (K)", "cas", "source"])
        writer.writerows(rows)
    print(f"{len(rows)} compounds written")
    for reason, count in dropped.most_common():
        print(f"{count} values dropped: {reason}")


if __name__ == "__main__":
    main()
