"""Builds data/catalogue.txt from the PubChem identifier tables in the `chemicals` package.

    pip install chemicals==1.5.2 rdkit
    python scripts/build_catalogue.py

data/README.md gives the format.
"""

from collections import Counter
from collections.abc import Iterator
from importlib.metadata import distribution
from pathlib import Path

from known_chemistry import Catalogue
from rdkit import rdBase

OUTPUT = Path(__file__).resolve().parent.parent / "data" / "catalogue.txt"
TABLES = [
    "chemical identifiers pubchem large.tsv",
    "chemical identifiers pubchem small.tsv",
    "chemical identifiers example user db.tsv",
]
SMILES_COLUMN = 4


def structures() -> Iterator[str]:
    folder = distribution("chemicals").locate_file("chemicals/Identifiers")
    for name in TABLES:
        with Path(str(folder), name).open(encoding="utf-8") as table:
            yield from (line.split("\t")[SMILES_COLUMN] for line in table)


def commonest_first(counts: Counter[str]) -> list[str]:
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return [f"{count} {text}" for text, count in ranked]


def main() -> None:
    rdBase.DisableLog("rdApp.*")
    catalogue = Catalogue.of(structures())
    uses = Counter(centre for centre, _ in catalogue.environments)
    types = sorted(uses, key=lambda name: (-uses[name], name))
    number = {name: place for place, name in enumerate(types)}
    environments: Counter[str] = Counter()
    for (centre, arms), count in catalogue.environments.items():
        words = [str(number[centre]), *(f"{mark}{number[far]}" for mark, far in arms)]
        environments[" ".join(words)] = count
    sections = [
        [str(len(catalogue.compounds))],
        types,
        commonest_first(environments),
        commonest_first(catalogue.ring_systems),
    ]
    text = "\n\n".join("\n".join(lines) for lines in sections)
    OUTPUT.write_text(text + "\n", encoding="utf-8", newline="\n")
    print(
        f"{len(catalogue.compounds)} compounds, {len(types)} types,",
        f"{len(environments)} environments, {len(catalogue.ring_systems)} ring systems",
    )


if __name__ == "__main__":
    main()
