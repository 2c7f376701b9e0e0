"""The molecules of a design space."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Unpack

from . import _native
from ._flags import flags
from ._jobs import warn
from .network import Model, _native_of
from .options import SpaceOptions


def molecules(
    network: Model | None = None, **options: Unpack[SpaceOptions]
) -> Iterator[str]:
    """The SMILES of each molecule of a space, made as they are asked for.

    Args:
        network: Narrows the space to the atoms that it can describe. Without one, known
            chemistry has every element, and the free space those of the default model.
        **options: The flags of `molbranch count`, such as `atoms=8` or `known=True`.
    """
    native = None if network is None else _native_of(network)
    with flags("space", options) as text:
        return _drain(_native.molecules(native, text))


def _drain(job: _native.Job[int]) -> Iterator[str]:
    try:
        while not job.done:
            match job.wait():
                case list() as batch:
                    yield from batch
                case str() as warning:
                    warn(warning)
        job.outcome()
    finally:
        job.cancel()
