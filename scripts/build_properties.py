"""Builds data/properties.csv from the measured values in the `chemicals` package.

    pip install chemicals==1.5.2 rdkit
    python scripts/build_properties.py

data/README.md explains each rule.
"""

import csv
import json
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from build_data import (
    HANDBOOK,
    MAX_ATOMS,
    MAX_KELVIN,
    MAX_SPREAD_KELVIN,
    PACKAGE,
    hyphenated,
    structures,
)
from build_data import OUTPUT as BOILING_POINTS
from rdkit import Chem, RDLogger

OUTPUT = BOILING_POINTS.with_name("properties.csv")
FIRST_RECORD = BOILING_POINTS.with_name("boiling_point.training.json")

SOURCES = {
    "bradley": "Phase Change/OpenNotebook Melting Points.tsv",
    "webbook": "Misc/webbook_constants.tsv",
    "wikidata": "Misc/wikidata_properties.tsv",
}
ELEMENTS = {"C", "N", "O", "S", "F", "Cl", "Br", "I", "B", "Si", "P"}


@dataclass(frozen=True)
class Property:
    heading: str
    column: str
    sources: tuple[str, ...]
    # From the package's SI unit to the heading's.
    scale: float
    max_spread: float
    limits: tuple[float, float]


KELVINS = (0.0, MAX_KELVIN)
BOILING = Property(
    "boiling_point (K)", "Tb", ("webbook", "wikidata"), 1.0, MAX_SPREAD_KELVIN, KELVINS
)
MELTING = Property(
    "melting_point (K)", "Tm", tuple(SOURCES), 1.0, MAX_SPREAD_KELVIN, KELVINS
)
VAPORISATION = Property(
    "vaporisation_enthalpy (kJ/mol)", "Hvap", ("webbook",), 1e-3, 5.0, (0.0, 200.0)
)
PROPERTIES = [BOILING, MELTING, VAPORISATION]


@dataclass(frozen=True)
class Measurement:
    cas: int
    source: str
    of: Property
    value: float


def values(table: str, column: str) -> Iterator[tuple[int, float]]:
    with (PACKAGE / table).open(encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            if row.get(column):
                yield int(row["CAS"].replace("-", "")), float(row[column])


def measurements() -> Iterator[Measurement]:
    for of in PROPERTIES:
        for source in of.sources:
            for cas, value in values(SOURCES[source], of.column):
                yield Measurement(cas, source, of, value * of.scale)


def is_ordinary(atom: Chem.Atom) -> bool:
    """Whether known chemistry allows it. A neighbour must cancel any charge."""
    charge = atom.GetFormalCharge()
    around = [neighbour.GetFormalCharge() for neighbour in atom.GetNeighbors()]
    is_balanced = charge == 0 or (abs(charge) == 1 and around.count(-charge) == 1)
    is_labelled = atom.GetIsotope() or atom.GetNumRadicalElectrons()
    return is_balanced and not is_labelled and atom.GetDegree() <= 4


def objection(molecule: Chem.Mol | None) -> str | None:
    if molecule is None or molecule.GetNumAtoms() == 0:
        return "no structure"
    symbols = {atom.GetSymbol() for atom in molecule.GetAtoms()}
    objections = {
        "other elements, or no carbon": not {"C"} <= symbols <= ELEMENTS,
        "salt or mixture": len(Chem.GetMolFrags(molecule)) > 1,
        "ion, isotope or radical": not all(map(is_ordinary, molecule.GetAtoms())),
        "too small or too large": not 2 <= molecule.GetNumAtoms() <= MAX_ATOMS,
    }
    return next((reason for reason, holds in objections.items() if holds), None)


def compounds(dropped: Counter[str]) -> dict[str, list[Measurement]]:
    """The measurements of each usable compound, by its canonical SMILES."""
    smiles_by_cas = structures()
    found = defaultdict(list)
    for it in measurements():
        molecule = Chem.MolFromSmiles(smiles_by_cas.get(it.cas, ""))
        if reason := objection(molecule):
            dropped[reason] += 1
        elif not it.of.limits[0] < it.value <= it.of.limits[1]:
            dropped["out of range"] += 1
        else:
            found[Chem.MolToSmiles(molecule, isomericSmiles=False)].append(it)
    return found


def first_splits() -> dict[str, str]:
    """Keeping these lets the two models be compared on compounds that neither saw."""
    record = json.loads(FIRST_RECORD.read_text(encoding="utf-8"))
    return {Chem.CanonSmiles(it["smiles"]): it["split"] for it in record["molecules"]}


def main() -> None:
    RDLogger.DisableLog("rdApp.*")  # type: ignore[attr-defined]
    dropped: Counter[str] = Counter()
    handbook = {of: dict(values(f"Misc/{HANDBOOK}", of.column)) for of in PROPERTIES}
    splits = first_splits()
    rows = []
    by_length = sorted(compounds(dropped).items(), key=lambda it: (len(it[0]), it[0]))
    for smiles, group in by_length:
        medians, kept = {}, []
        for of in PROPERTIES:
            own = [it for it in group if it.of == of]
            opinions = [it.value for it in own]
            opinions += [handbook[of][it.cas] for it in own if it.cas in handbook[of]]
            if own and max(opinions) - min(opinions) > of.max_spread:
                dropped["sources disagree"] += len(own)
            elif own:
                medians[of] = statistics.median(it.value for it in own)
                kept += own
        if medians.get(MELTING, 0.0) >= medians.get(BOILING, float("inf")):
            dropped["boils before it melts"] += len(kept)
        elif kept:
            cells = [f"{medians[of]:.2f}" if of in medians else "" for of in PROPERTIES]
            cas = hyphenated(min(it.cas for it in kept))
            sources = "+".join(sorted({it.source for it in kept}))
            rows.append([smiles, *cells, splits.get(smiles, ""), cas, sources])

    with OUTPUT.open("w", encoding="utf-8", newline="") as table:
        writer = csv.writer(table, lineterminator="\n")
        headings = [of.heading for of in PROPERTIES]
        writer.writerow(["smiles", *headings, "split", "cas", "source"])
        writer.writerows(rows)
    print(f"{len(rows)} compounds written")
    for column, of in enumerate(PROPERTIES, 1):
        print(f"{sum(bool(row[column]) for row in rows)} with {of.heading}")
    for reason, count in dropped.most_common():
        print(f"{count} values dropped: {reason}")


if __name__ == "__main__":
    main()
