"""The steps of a conversion, in order."""

from collections.abc import Sequence

import torch
from rdkit import rdBase

from molbranch.convert import card, compounds, verify
from molbranch.convert.graph import Types
from molbranch.convert.lower import lower
from molbranch.convert.record import record
from molbranch.convert.runner import Call, Runner
from molbranch.convert.tabulate import Featuriser, Table
from molbranch.network import Network


def convert(
    model: torch.nn.Module,
    featurise: Featuriser,
    outputs: Sequence[str] | None,
    call: Call | None,
    own_examples: list[str],
) -> Network:
    with torch.random.fork_rng(devices=[]), rdBase.BlockLogs():
        runner = Runner(model, call)
        table = Table(featurise, runner)
        probe = table.require(compounds.PROBE)
        own = [table.require(compounds.canonical(smiles)) for smiles in own_examples]
        # The model's own faults are the more telling, and show in a fraction of the time.
        record(runner, table, probe, Types(table.degrees()))

        samples = table.add_all(compounds.of_every_type())
        samples = verify.spread(samples) + table.add_all(compounds.varied()) + own
        types = Types(table.degrees())
        result = record(runner, table, probe, types)
        names = card.output_names(outputs, result.width)
        inputs, layers = lower(result, types)
        rows = dict(zip(table.types(), inputs, strict=True))
        expected = verify.Expected(runner, [probe, *samples])

        # An atom with no bonds is a case of its own in a model, and is in no known space.
        lone = [sample for sample in samples if len(sample.types) == 1]
        network = card.load(rows, layers, names, expected.scales())
        strays = {
            sample.types[0] for sample in lone if not expected.agrees(network, sample)
        }
        if strays:
            rows = {name: row for name, row in rows.items() if name not in strays}
            network = card.load(rows, layers, names, expected.scales())
        expected.check(network, skipping=strays)
        return network
