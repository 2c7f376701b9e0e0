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
        own = [table.require(compounds.canonical(smiles)) for smiles in own_examples]
        # The model's own faults are the more telling, and show in a fraction of the time.
        record(runner, table, Types(table.degrees()))

        samples = verify.spread(table.add_all(compounds.of_every_type()))
        samples += table.add_all([*compounds.BONDS.split(), *compounds.varied()]) + own
        types = Types(table.degrees())
        result = record(runner, table, types)
        names = card.output_names(outputs, result.width)
        inputs, layers = lower(result, types)
        rows = dict(zip(table.atoms.types(), inputs, strict=True))
        expected = verify.Expected(runner, [table.probe, *samples])

        def network_without(left_out: set[str]) -> Network:
            kept = {name: row for name, row in rows.items() if name not in left_out}
            return card.load(
                kept, table.bonds.types(), layers, names, expected.scales()
            )

        reads_bonds = any(layer.by_bond for layer in layers)
        left_out = table.with_unseen_bonds() if reads_bonds else set()
        network = network_without(left_out)
        # An atom with no bonds is a case of its own in a model, and is in no known space.
        lone = [sample for sample in samples if len(sample.types) == 1]
        if strays := {it.types[0] for it in lone if not expected.agrees(network, it)}:
            left_out |= strays
            network = network_without(left_out)
        expected.check(network, skipping=left_out)
        return network
