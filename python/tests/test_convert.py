"""`from_torch` on models and featurisers in many styles: each converts, or is refused by name."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest

torch = pytest.importorskip("torch")
pytest.importorskip("torch_geometric")
Chem = pytest.importorskip("rdkit.Chem")

from torch import nn
from torch_geometric import nn as gnn
from torch_geometric.data import Batch
from torch_models import (
    CONVERTED,
    REFUSED,
    WIDTH,
    Model,
    body,
    by_hand,
    embedded,
    featuriser,
    integers,
    linear,
    one,
    one_way,
    pair,
    plain,
    pooled,
    randomised,
    with_hydrogens,
    with_ring_sizes,
    with_virtual_node,
)

import molbranch
from molbranch.convert import compounds

# None of these is among the molecules that a conversion checks itself on.
MOLECULES = [
    "CC(=O)Oc1ccccc1C(=O)O",
    "Cn1c(=O)c2c(ncn2C)n(C)c1=O",
    "CC1(C)C2CCC1(C)C(=O)C2",
    "N#CC(C)(C)N=NC(C)(C)C#N",
    "Cc1c([N+](=O)[O-])cc([N+](=O)[O-])cc1[N+](=O)[O-]",
    "OCC(CO)(CO)CO",
]


@pytest.fixture(autouse=True)
def _quick(monkeypatch, request):
    """Tabulating every rare type takes most of a conversion's time, and one test does it."""
    torch.manual_seed(0)
    if not request.node.name.startswith("test_every_type"):
        fewer = compounds.varied()[:50]
        common = [
            it for it in compounds.of_every_type() if not set(it) & set("BFIPSbpsl+")
        ]
        monkeypatch.setattr(
            compounds, "of_every_type", lambda: [*common, "C[N+](=O)[O-]", "CF"]
        )
        monkeypatch.setattr(compounds, "varied", lambda: fewer)


def assert_matches(network, model, featurise, call=None):
    call = call or (lambda model, data: model(data))
    for smiles in MOLECULES:
        data = Batch.from_data_list([featurise(smiles)])
        expected = call(model.eval(), data).detach().numpy().reshape(-1)
        np.testing.assert_allclose(
            network.predict([smiles])[0], expected, rtol=1e-4, atol=1e-4
        )


@pytest.mark.parametrize("name", CONVERTED)
def test_a_model_converts(name):
    model = randomised(CONVERTED[name]())
    network = molbranch.from_torch(model, plain)
    by_name = name == "sequential" and (
        lambda m, data: m(data.x, data.edge_index, data.batch)
    )
    assert_matches(network, model, plain, by_name)


def stored_shape(network, key, folder):
    network.save(folder / "model.toml")
    stored = (folder / "model.safetensors").read_bytes()
    header = json.loads(stored[8 : 8 + int.from_bytes(stored[:8], "little")])
    return header[key]["shape"]


def test_two_pools_of_one_state_share_its_channels(tmp_path):
    model = randomised(CONVERTED["two pools of one state"]())
    network = molbranch.from_torch(model, plain)
    assert stored_shape(network, "head.0.weight", tmp_path)[1] == 2 * WIDTH


def test_a_skip_carries_an_embedding_and_not_its_features(tmp_path):
    def steps(m, x, e):
        x = m.vectors(x).sum(dim=1)
        for layer in (m.a, m.b):
            x = x + layer(x, e).relu()
        return x

    model = pooled(steps, vectors=nn.Embedding(120, WIDTH), **pair(gnn.SAGEConv))
    network = molbranch.from_torch(model, integers)
    assert_matches(network, model, integers)
    assert stored_shape(network, "convs.0.lin_l.weight", tmp_path)[0] <= 2 * WIDTH + 2


def test_anything_may_happen_to_an_atom_before_its_first_message():
    layers = {
        "elements": nn.Embedding(9, WIDTH),
        "norm": nn.LayerNorm(WIDTH),
        "lin": linear(),
    }
    model = pooled(embedded, conv=gnn.GCNConv(WIDTH, WIDTH), **layers)
    network = molbranch.from_torch(model, integers)
    assert_matches(network, model, integers)
    # The embedding ends at oxygen.
    with pytest.raises(ValueError, match="F is not an element"):
        network.predict(["CF"])


@pytest.mark.parametrize("reason", REFUSED)
def test_a_model_is_refused_by_name(reason):
    with pytest.raises(molbranch.UnsupportedModel, match=reason):
        molbranch.from_torch(REFUSED[reason](), plain)


@pytest.mark.parametrize("name", ["gcn with skips", "dense adjacency", "GINE"])
def test_hydrogens_may_be_nodes(name):
    model = randomised(CONVERTED[name]())
    assert_matches(molbranch.from_torch(model, with_hydrogens), model, with_hydrogens)


def test_a_column_of_the_bonds_is_refused_only_if_it_is_read():
    model = CONVERTED["two hops"]()
    assert_matches(molbranch.from_torch(model, with_ring_sizes), model, plain)
    with pytest.raises(molbranch.UnsupportedModel, match="column 2 of `edge_attr`"):
        molbranch.from_torch(CONVERTED["GINE"](), with_ring_sizes)


@pytest.mark.parametrize(
    ("featurise", "reason"),
    [
        (
            featuriser(lambda atom: atom.IsInRingSize(5)),
            r"column 4 of `x`.* has \d in \S+, and \d in",
        ),
        (featuriser(lambda atom: atom.GetOwningMol().GetNumAtoms()), "column 4 of `x`"),
        (with_virtual_node, "no virtual node"),
        (one_way, "both directions"),
    ],
)
def test_a_featuriser_is_refused_with_the_reason(featurise, reason):
    with pytest.raises(molbranch.UnsupportedModel, match=reason):
        molbranch.from_torch(one(gnn.GCNConv(WIDTH, WIDTH)), featurise)


def test_the_model_is_left_as_found_and_the_card_stands_alone(tmp_path):
    model = body(gnn.GIN, norm="batch_norm").train()
    before, random_state = copy.deepcopy(model.state_dict()), torch.get_rng_state()
    network = molbranch.from_torch(model, plain, outputs='a "name"')
    assert all(
        module.training and not module._forward_hooks for module in model.modules()
    )
    torch.testing.assert_close(model.state_dict(), before, rtol=0, atol=0)
    assert torch.equal(torch.get_rng_state(), random_state)
    assert torch.get_default_dtype() == torch.float32

    network.save(tmp_path / "model.toml")
    saved = molbranch.load(tmp_path / "model.toml")
    np.testing.assert_array_equal(saved.predict(MOLECULES), network.predict(MOLECULES))


def test_call_picks_the_prediction_and_outputs_must_fit():
    class Pair(Model):
        def forward(self, data):
            prediction = super().forward(data)
            return prediction.sigmoid(), 1e-6 * prediction + 2e-6

    model = Pair(by_hand, lin=linear())
    with pytest.raises(molbranch.UnsupportedModel, match="call="):
        molbranch.from_torch(model, plain)
    with pytest.raises(ValueError, match="gives 1 values"):
        molbranch.from_torch(
            model, plain, ["a", "b"], call=lambda model, data: model(data)[1]
        )
    network = molbranch.from_torch(
        model, plain, call=lambda model, data: model(data)[1]
    )
    expected = [model(plain(smiles))[1].item() for smiles in MOLECULES]
    np.testing.assert_allclose(network.predict(MOLECULES)[:, 0], expected, rtol=1e-4)


def test_every_type_of_the_examples_and_the_catalogue_is_described():
    model = one(gnn.SAGEConv(WIDTH, WIDTH))
    network = molbranch.from_torch(model, plain)
    examples = compounds.of_every_type()
    expected = [model(Batch.from_data_list([plain(it)])).item() for it in examples]
    np.testing.assert_allclose(
        network.predict(examples)[:, 0], expected, rtol=1e-4, atol=1e-4
    )

    atoms = (
        atom for smiles in examples for atom in Chem.MolFromSmiles(smiles).GetAtoms()
    )
    catalogue = (
        (Path(__file__).parents[2] / "data/catalogue.txt").read_text().split("\n\n")[1]
    )
    assert set(catalogue.split()) <= set(map(compounds.atom_type, atoms))
