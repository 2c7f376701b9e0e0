"""What a solve found and proved."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._inputs import FilePath
from .network import Output

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Nearest:
    """A training compound that resembles a molecule."""

    smiles: str
    similarity: float
    measured: float


@dataclass(frozen=True)
class Trust:
    """How a molecule relates to the network's training data."""

    in_training_set: bool
    measured: list[float | None]
    """For each output, if the data set held the compound."""
    unseen_environments: list[str]
    outside_range: list[list[float] | None]
    """For each output, the range of its training values if the prediction is outside."""
    nearest: list[Nearest | None]
    """For each output, the most similar training compound that has a value for it."""


@dataclass(frozen=True)
class Molecule:
    """A molecule of a result."""

    smiles: str
    formula: str
    value: float
    """The prediction for the optimised output."""
    values: list[float]
    """The prediction for every output."""
    trust: Trust | None
    """`None` unless the network has a record of its training."""


@dataclass(frozen=True)
class Result:
    """The best molecules, and how far that is proven. Numbers are in the output's unit.

    `print` gives the command line's text, and a notebook shows the drawn report.
    """

    status: Literal[
        "optimal",
        "infeasible",
        "time_limit",
        "node_limit",
        "memory_limit",
        "interrupted",
    ]
    objective: float | None
    """The best value, or its distance from the target. `None` if no molecule is known."""
    bound: float | None
    """No molecule has a better objective, whatever the status."""
    gap: float | None
    list_gap: float | None
    """How far a molecule outside the list could still beat the last one in it."""
    method: Literal["environment", "enumeration", "bigm"]
    """What gave the bound."""
    nodes: int
    lp_solves: int
    seconds: float
    molecules: list[Molecule]
    """Best first."""
    outputs: list[Output] = field(repr=False)
    conflicts: list[str] = field(repr=False)
    """If there is no molecule: constraints that cannot hold together."""
    _solution: _native.Solution = field(repr=False, compare=False)

    @classmethod
    def _of(cls, solution: _native.Solution) -> Result:
        data = json.loads(solution.json())
        plain = "status objective bound gap list_gap method nodes lp_solves seconds"
        return cls(
            **{name: data[name] for name in plain.split()},
            molecules=[_molecule(entry) for entry in data["molecules"]],
            outputs=[Output(entry["name"], entry["unit"]) for entry in data["outputs"]],
            conflicts=data.get("conflicts", []),
            _solution=solution,
        )

    def to_pandas(self) -> DataFrame:
        """A row for each molecule, indexed by rank, with a column for each output."""
        import pandas as pd

        columns = ["smiles", "formula", "value", *(out.name for out in self.outputs)]
        rows = [[m.smiles, m.formula, m.value, *m.values] for m in self.molecules]
        ranks = pd.RangeIndex(1, len(rows) + 1, name="rank")
        frame = pd.DataFrame(rows, index=ranks, columns=columns)
        if trusts := [found.trust for found in self.molecules if found.trust]:
            frame["in_training_set"] = [it.in_training_set for it in trusts]
            frame["unseen_environments"] = [
                len(it.unseen_environments) for it in trusts
            ]
        return frame

    def to_json(self) -> str:
        """What `molbranch solve --json` prints, and `molbranch merge` reads."""
        return self._solution.json()

    def save(self, path: FilePath) -> None:
        """Writes the result as .html, .json, .csv, .sdf or .smi, by the file's name."""
        match Path(path).suffix.lower():
            case ".html":
                Path(path).write_text(self._solution.html(True), encoding="utf-8")
            case ".json":
                Path(path).write_text(self.to_json() + "\n", encoding="utf-8")
            case ".csv" | ".sdf" | ".smi":
                self._solution.save_listing(path)
            case _:
                endings = ".html, .json, .csv, .sdf or .smi"
                raise ValueError(f"{path}: the name must end in {endings}")

    def __str__(self) -> str:
        return self._solution.text()

    def _repr_html_(self) -> str:
        return self._solution.html(False)


def _molecule(entry: dict[str, Any]) -> Molecule:
    trust = entry.get("trust")
    if trust is not None:
        trust["nearest"] = [it and Nearest(**it) for it in trust["nearest"]]
        trust = Trust(**{it.name: trust[it.name] for it in fields(Trust)})
    return Molecule(
        entry["smiles"], entry["formula"], entry["value"], entry["values"], trust
    )
