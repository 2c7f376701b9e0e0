"""Attends to work that runs on the library's own threads."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

from ._bar import Bar
from ._native import Candidate, Job, Node, Progress, Step

Rule: TypeAlias = Callable[[Node], Candidate | None]
"""Chooses one of a node's candidates, or `None` to leave the choice to the default."""

_T = TypeVar("_T")


class MolbranchWarning(UserWarning):
    """Something that the command line would print as a warning."""


def warn(message: str) -> None:
    """Warns in the name of the line that called into the package."""
    package, level = os.path.dirname(__file__), 1
    while sys._getframe(level - 1).f_code.co_filename.startswith(package):
        level += 1
    warnings.warn(message, MolbranchWarning, stacklevel=level)


def finish(
    job: Job[_T],
    bar: Bar,
    rules: Sequence[Rule] = (),
    on_progress: Callable[[Progress], object] | None = None,
) -> _T:
    """Waits for the outcome. Ctrl-C stops the job and keeps that; a second one raises."""

    def attend(rules: Sequence[Rule]) -> None:
        while not job.done:
            match job.wait():
                case Node() as node:
                    _choose(node, rules)
                case Progress() as progress:
                    bar.show_search(progress)
                    if on_progress is not None:
                        on_progress(progress)
                case Step() as step:
                    bar.show_step(step)
                case str() as warning:
                    warn(warning)

    try:
        try:
            attend(rules)
        except KeyboardInterrupt:
            job.cancel()
            on_progress = None
            attend(())
        return job.outcome()
    finally:
        job.cancel()
        bar.close()


def _choose(node: Node, rules: Sequence[Rule]) -> None:
    choice: object = rules[node._rule](node) if rules else None
    if choice is not None and not isinstance(choice, Candidate):
        raise TypeError(
            f"a branching rule returns one of node.candidates or None, not {choice!r}"
        )
    node._choose(choice)
