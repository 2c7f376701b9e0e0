"""Fitting a network to measured values."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from . import _native
from ._bar import Bar
from ._flags import flags
from ._inputs import FilePath, table_file
from ._jobs import finish, warn
from .network import Network
from .options import TrainOptions

if TYPE_CHECKING:
    from pandas import DataFrame


class TrainedNetwork(Network):
    """A network that `train` has just fitted."""

    fit: dict[str, Any]
    """Its errors and the skipped rows, as `molbranch train --json` prints them."""

    def __init__(self, fit: _native.Fit) -> None:
        super().__init__(fit.network)
        self.fit = json.loads(fit.json)


def train(
    data: DataFrame | FilePath,
    *,
    out: FilePath | None = None,
    report: FilePath | None = None,
    quiet: bool | None = None,
    **options: Unpack[TrainOptions],
) -> TrainedNetwork:
    """Fits a network to a table of molecules and values.

    Ctrl-C ends the training early, and returns the best network so far.

    Args:
        data: A DataFrame with SMILES or RDKit molecules, or a file that holds a table.
        out: A model card to save the network as.
        report: An HTML page to write, with a parity plot.
        quiet: As for `solve`.
        **options: The flags of `molbranch train`, such as `column="logS"`,
            `known=True` or `widths=[32, 32]`.
    """
    saved = {"out": out, "report": report}
    if not isinstance(data, str | os.PathLike):
        options = {"separator": "comma", "decimal": "point", **options}
    with table_file(data) as table, flags("train", {**options, **saved}) as text:
        fit = finish(_native.train(table, text), Bar(quiet))
    network = TrainedNetwork(fit)
    if skipped := network.fit["skipped"]:
        first = "line {line}: {reason}".format(**skipped[0])
        warn(f"{len(skipped)} rows were skipped ({first}); .fit['skipped'] lists them")
    if fit.interrupted:
        warn("interrupted: this is the best network so far")
    if out is not None:
        network.save(out)
    if report is not None:
        Path(report).write_text(fit.html, encoding="utf-8")
    return network
