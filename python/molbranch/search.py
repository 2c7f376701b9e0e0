"""Solving, and comparing ways to solve."""

from __future__ import annotations

import io
import json
import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Unpack

from . import _native
from ._bar import Bar
from ._flags import flags
from ._jobs import Rule, finish, warn
from .network import Model, Network, _native_of
from .options import CompareOptions, SolveOptions
from .result import Result

if TYPE_CHECKING:
    from pandas import DataFrame


def solve(
    network: Model | None = None,
    *,
    branching: str | Rule | None = None,
    on_progress: Callable[[_native.Progress], object] | None = None,
    quiet: bool | None = None,
    **options: Unpack[SolveOptions],
) -> Result:
    """Finds the best molecules, and proves it unless a limit comes first.

    Ctrl-C ends the search early, and returns the result so far with the status
    "interrupted". Other Python threads run meanwhile.

    Args:
        network: A network, or what `load` takes. The default predicts boiling points.
        branching: The name of a rule, or a function from a `Node` to one of its
            candidates.
        on_progress: Is called about ten times a second.
        quiet: Hides or forces the progress bar. By default it is drawn on a terminal
            and in a notebook.
        **options: The flags of `molbranch solve`, such as `atoms=(8, 12)`, `top=10`,
            `minimize=True`, `require=["c1ccccc1"]` or `time_limit=30`.
    """
    if network is not None and options.get("model") is not None:
        raise TypeError("give a network or model=, not both")
    native = None if network is None else _native_of(network)
    rules = [branching] if callable(branching) else []
    with flags("solve", {**options, "branching": None if rules else branching}) as text:
        job = _native.solve(native, text, _names(rules))
        return Result._of(finish(job, Bar(quiet), rules, on_progress))


def compare(
    networks: Model | Iterable[Model] | Mapping[str, Model] = (),
    *,
    branching: str | Rule | Iterable[str | Rule] = (),
    runs: bool = False,
    quiet: bool | None = None,
    **options: Unpack[CompareOptions],
) -> DataFrame:
    """Runs ways of searching against each other, and returns a row for each.

    Times and counts are shifted geometric means. Each run has one thread and 60 s,
    unless the options say otherwise. Ctrl-C keeps the cases that were finished.

    Args:
        networks: One or several, or a dict that names them.
        branching: Rules by name, and functions as for `solve`. The default is every
            built-in rule.
        runs: Return a row for every run instead.
        quiet: As for `solve`.
        **options: The flags of `molbranch compare`, such as `sizes=[3, 4]`,
            `seeds=range(3)` or `relaxation="bigm"`.
    """
    import pandas as pd

    one = isinstance(branching, str) or callable(branching)
    chosen = [branching] if one else list(branching)  # type: ignore[arg-type]
    rules = [rule for rule in chosen if callable(rule)]
    built_in = [rule for rule in chosen if not callable(rule)]
    with flags("compare", {**options, "branching": built_in}) as text:
        job = _native.compare(_named(networks), text, _names(rules))
        comparison = finish(job, Bar(quiet), rules)
    if comparison.interrupted:
        warn("interrupted: the table holds only the cases that every contender ran")
    if runs:
        return pd.read_csv(io.StringIO(comparison.runs_csv))
    return pd.DataFrame(json.loads(comparison.standings_json))


def _names(rules: Iterable[Rule]) -> list[str]:
    """Distinct, even for two lambdas."""
    names = [getattr(rule, "__name__", type(rule).__name__) for rule in rules]
    return [
        name if names.count(name) == 1 else f"{name} {place}"
        for place, name in enumerate(names, 1)
    ]


def _named(
    networks: Model | Iterable[Model] | Mapping[str, Model],
) -> list[tuple[str, _native.Network]]:
    if isinstance(networks, Network | str | os.PathLike):
        networks = [networks]
    if isinstance(networks, Mapping):
        return [(name, _native_of(model)) for name, model in networks.items()]
    return [
        (
            f"network {n}" if isinstance(model, Network) else str(model),
            _native_of(model),
        )
        for n, model in enumerate(networks, 1)
    ]
