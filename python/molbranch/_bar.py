"""The progress bar."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, NoReturn

from ._native import Progress, Step

if TYPE_CHECKING:
    from tqdm import tqdm

_FORMAT = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"
# Quick jobs draw nothing.
_DELAY_SECONDS = 0.3


class Bar:
    """With `quiet=None`, is drawn only on a terminal or in a notebook."""

    def __init__(self, quiet: bool | None) -> None:
        self._bar: tqdm[NoReturn] | None = None
        self._first_gap: float | None = None
        if quiet is None:
            is_terminal = sys.stderr is not None and sys.stderr.isatty()
            quiet = not (is_terminal or "ipykernel" in sys.modules)
        if not quiet:
            from tqdm import tqdm

            self._bar = tqdm(
                total=1,
                bar_format=_FORMAT,
                leave=False,
                delay=_DELAY_SECONDS,
                miniters=0,
            )

    def show_search(self, now: Progress) -> None:
        """The bar is the share of the first gap that has been closed."""
        if now.objective is None or now.bound is None:
            self._show(0, f"no molecule yet, {now.nodes} nodes")
            return
        gap = abs(now.bound - now.objective)
        self._first_gap = self._first_gap or gap
        closed = 1 - gap / self._first_gap if self._first_gap else 1
        note = f"best {now.objective:.5g}, bound {now.bound:.5g}, {now.nodes} nodes"
        self._show(closed, note)

    def show_step(self, step: Step) -> None:
        self._show(step.done / step.total, step.note)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _show(self, share: float, note: str) -> None:
        if self._bar is not None:
            self._bar.set_description_str(note, refresh=False)
            self._bar.n = min(max(share, 0), 1)
            self._bar.update(0)
