"""The keywords that the functions take: the command line's flags, with underscores.

Each takes the flag's text, such as `rings="0..2"`, as well as the values typed here.
`None` leaves a flag out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypedDict

from ._inputs import Compounds, FilePath, Structure

Range: TypeAlias = int | str | range | tuple[int | None, int | None]
"""A pair includes both ends, and `None` leaves one open. A `range` keeps its meaning."""
Names: TypeAlias = str | Sequence[str]
Numbers: TypeAlias = int | str | Sequence[int]


class SpaceOptions(TypedDict, total=False):
    """Which molecules to choose from."""

    known: bool
    known_from: Compounds | None
    known_count: int | None
    free: bool
    atoms: Range | None
    elements: Names | None
    bonds: Names | None
    rings: Range | None
    count: Mapping[str, Range] | Names | None
    min_ring_size: int | None
    require: Structure | Sequence[Structure] | None
    forbid: Structure | Sequence[Structure] | None
    skeleton: Structure | None
    stable: bool
    seen_only: bool


class ProblemOptions(SpaceOptions, total=False):
    """What to optimise, when to stop, and what to save."""

    minimize: bool
    target: float | None
    output: str | None
    where: Mapping[str, tuple[float | None, float | None]] | Names | None
    time_limit: float | None
    node_limit: int | None
    memory_limit: int | None
    gap: float | None
    threads: int | None
    out: FilePath | None
    report: FilePath | None


class SolveOptions(ProblemOptions, total=False):
    """The keywords of `solve`."""

    problem: FilePath | None
    model: FilePath | None
    top: int | None
    relaxation: str | None
    node_selection: str | None
    lp: str | None
    seed: int | None
    start: Structure | Sequence[Structure] | None
    debug_molecule: Structure | None
    part: str | tuple[int, int] | None
    checkpoint: FilePath | None
    resume: FilePath | None
    tree: FilePath | None


class CompareOptions(ProblemOptions, total=False):
    """The keywords of `compare`."""

    model: FilePath | Sequence[FilePath] | None
    sizes: Numbers | None
    seeds: Numbers | None
    relaxation: Names | None
    node_selection: Names | None


class TrainOptions(TypedDict, total=False):
    """The keywords of `train`."""

    known: bool
    drop_counter_ions: bool
    split_column: str | None
    smiles_column: str | None
    separator: str | None
    decimal: str | None
    sheet: str | int | None
    column: Names | None
    unit: Names | None
    elements: Names | None
    strict: bool
    layer: str | None
    widths: Numbers | None
    head: Numbers | None
    features: Names | None
    validation: float | None
    test: float | None
    epochs: int | None
    patience: int | None
    restarts: int | None
    learning_rate: float | None
    huber: float | None
    weight_decay: float | None
    importance: Sequence[float] | str | None
    batch_size: int | None
    seed: int | None
    threads: int | None
