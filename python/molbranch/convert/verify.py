"""Checking the converted network against the model itself."""

from itertools import zip_longest

import numpy as np
import torch

from molbranch.convert.errors import UnsupportedModel
from molbranch.convert.graph import Array
from molbranch.convert.runner import Runner, Widened
from molbranch.convert.tabulate import Sample
from molbranch.network import Network

# Relative to the largest prediction, with both sides in double precision.
TOLERANCE = 1e-8
# How many of the molecules that hold rare types are checked, beside the ordinary ones.
RARE = 150


def spread(samples: list[Sample]) -> list[Sample]:
    """Every lone atom, and an even share of the rest."""
    step = len(samples) // RARE + 1
    return [
        it
        for index, it in enumerate(samples)
        if len(it.types) == 1 or index % step == 0
    ]


class Expected:
    """The model's predictions. The first sample is the one that it was recorded on."""

    def __init__(self, runner: Runner, samples: list[Sample]) -> None:
        self._runner, self._samples = runner, samples
        self._values: dict[str, Array] = {}
        self._steps: dict[str, list[str]] = {}
        for sample in samples:
            mode = Widened()
            try:
                values = runner.run_double(runner.prepare(sample.data), mode)
            except Exception as error:
                raise UnsupportedModel(
                    f"the model fails on {sample.smiles}: {error}"
                ) from error
            self._values[sample.smiles] = values.double().numpy().reshape(-1)
            self._steps[sample.smiles] = mode.steps
            if values.numel() != self._values[samples[0].smiles].size:
                raise UnsupportedModel(
                    f"the model gives more or fewer values for {sample.smiles}"
                )
        self._all = np.nan_to_num(list(self._values.values()), posinf=0, neginf=0)
        self._largest = np.abs(self._all).max(axis=0)

    def scales(self) -> Array:
        """Each output's usual spread, to a power of 16, which is exact to divide by."""
        low, high = np.percentile(self._all, [25, 75], axis=0)
        spreads = np.where(high > low, high - low, 1)
        return np.asarray(16.0 ** np.floor(np.log2(2 * spreads) / 4))

    def agrees(self, network: Network, sample: Sample) -> bool:
        found = network.predict([sample.smiles], errors="nan")[0]
        return self._is_close(found, self._values[sample.smiles], TOLERANCE)

    def check(self, network: Network, skipping: set[str]) -> None:
        samples = [
            sample for sample in self._samples if skipping.isdisjoint(sample.types)
        ]
        samples.sort(key=lambda sample: len(sample.types))
        predictions = network.predict([sample.smiles for sample in samples])
        for index, (sample, found) in enumerate(zip(samples, predictions, strict=True)):
            expected = self._values[sample.smiles]
            if not self._is_close(found, expected, TOLERANCE):
                raise UnsupportedModel(self._explain(sample, found, expected))
            if index % 10 == 0:
                # A model might lean on its own rounding, as in a cast to integers.
                plain = self._runner.run_plain(sample.data)
                types = [plain.dtype, torch.float32]
                noise = max(torch.finfo(it).eps for it in types if it.is_floating_point)
                expected = plain.double().numpy().reshape(-1)
                if not self._is_close(found, expected, np.sqrt(noise)):
                    raise UnsupportedModel(self._explain(sample, found, expected))

    def _is_close(self, found: Array, expected: Array, tolerance: float) -> bool:
        return bool((np.abs(found - expected) <= tolerance * self._largest).all())

    def _explain(self, sample: Sample, found: Array, expected: Array) -> str:
        probe = self._samples[0].smiles
        steps = zip_longest(
            self._steps[probe], self._steps[sample.smiles], fillvalue="return"
        )
        for first, second in steps:
            if first != second:
                return (
                    f"`forward` branches on its data: it goes on to `{first}` for {probe}, "
                    f"but to `{second}` for {sample.smiles}"
                )
        return (
            f"the model gives {expected.tolist()} for {sample.smiles}, but the steps that it took "
            f"for {probe} give {found.tolist()}: it depends on something that cannot be recorded, "
            "such as the number or the order of the atoms, or arithmetic outside PyTorch"
        )
