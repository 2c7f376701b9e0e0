"""Models and featurisers in many styles, for the tests of `from_torch`."""

from functools import cache

import torch
import torch.nn.functional as F
from rdkit import Chem
from torch import nn
from torch_geometric import nn as gnn
from torch_geometric import utils
from torch_geometric.data import Data

WIDTH = 6


def graph(molecule, rows, ring_size=None):
    edges = torch.tensor(Chem.GetAdjacencyMatrix(molecule)).nonzero()
    bonds = [
        [
            it.GetBondTypeAsDouble(),
            it.GetIsConjugated(),
            it.IsInRingSize(ring_size) if ring_size else it.IsInRing(),
        ]
        for it in (molecule.GetBondBetweenAtoms(*edge) for edge in edges.tolist())
    ]
    return Data(
        x=torch.tensor(rows).float(),
        edge_index=edges.T,
        edge_attr=torch.tensor(bonds).reshape(-1, 3),
    )


def featuriser(extra=lambda atom: atom.GetFormalCharge()):
    @cache
    def featurise(smiles):
        molecule = Chem.MolFromSmiles(smiles)
        rows = [
            [a.GetMass() / 30, a.GetDegree(), a.GetIsAromatic(), a.IsInRing(), extra(a)]
            + [int(a.GetHybridization()) - 3]
            for a in molecule.GetAtoms()
        ]
        return graph(molecule, rows)

    return featurise


plain = featuriser()
integers = cache(utils.from_smiles)


class Model(nn.Module):
    """`forward` is a function of the model and the data; the rest are its layers."""

    def __init__(self, forward, **layers):
        super().__init__()
        self.steps, self.out = forward, nn.Linear(WIDTH, 1)
        for name, layer in layers.items():
            self.add_module(name, layer)

    def forward(self, data):
        return self.out(self.steps(self, data.x, data.edge_index, data))


def pooled(steps, **layers):
    return Model(
        lambda m, x, e, data: gnn.global_add_pool(steps(m, x, e), data.batch), **layers
    )


def one(layer, activation=F.relu):
    return pooled(lambda m, x, e: activation(m.layer(x, e)), layer=layer)


def pair(kind, **options):
    return {name: kind(WIDTH, WIDTH, **options) for name in "ab"}


def linear():
    return nn.Linear(WIDTH, WIDTH)


def residual(m, x, e):
    x = F.leaky_relu(m.embed(x), 0.2)
    for layer in (m.a, m.b, m.a):
        x = x + F.leaky_relu(layer(x, e))
    return x


def in_place(m, x, e):
    h = m.a(x, e)
    h += x
    F.relu(h, inplace=True)
    h = m.b(h, e).mul_(0.5)
    F.leaky_relu_(h, 0.3)
    return h.clamp_(max=2)


def by_hand(m, x, e, data):
    h = m.lin(x)
    h = h.clone().index_add_(0, e[1], h[e[0]].relu()).abs()
    return h.sum(dim=0) / len(h)


def dense(m, x, e, data):
    adjacency = utils.to_dense_adj(e, max_num_nodes=len(x))[0] + torch.eye(len(x))
    return (
        (adjacency / adjacency.sum(1, keepdim=True) @ m.lin(x))
        .relu()
        .mean(0, keepdim=True)
    )


def pool_each_layer(m, x, e, data):
    h = m.a(x, e).relu()
    vector = m.pool(h, data.batch) + m.pool(m.b(h, e), data.batch)
    return vector + m.act(m.lin(vector))


def embedded(m, x, e):
    h = m.elements(x[:, 0]) + m.lin(F.one_hot(x[:, 4], 6).float())
    return m.conv(torch.tanh(m.norm(h)), e).relu()


class Tutorial(gnn.MessagePassing):
    """A GCN written out, with layers before and after its messages."""

    def __init__(self):
        super().__init__(aggr="add")
        self.before, self.after = linear(), linear()

    def forward(self, x, edges):
        edges, _ = utils.add_self_loops(edges, num_nodes=len(x))
        root = utils.degree(edges[1], len(x)).pow(-0.5)
        return self.propagate(edges, x=x, norm=root[edges[0]] * root[edges[1]])

    def message(self, x_j, norm):
        return norm.view(-1, 1) * self.before(x_j).relu()

    def update(self, inputs):
        return torch.max(self.after(inputs), torch.ones_like(inputs))


def sequential():
    steps = [
        (gnn.GraphConv(WIDTH, 5), "x, edge_index -> x"),
        nn.BatchNorm1d(5),
        nn.PReLU(5),
        nn.Dropout(),
        (gnn.GINConv(gnn.MLP([5, 4, 4]), train_eps=True), "x, edge_index -> x"),
        (gnn.global_mean_pool, "x, batch -> x"),
        gnn.MLP([4, 3, 2], act="relu6"),
    ]
    return gnn.Sequential("x, edge_index, batch", steps)


def body(kind, **options):
    return one(kind(WIDTH, WIDTH, 3, WIDTH, **options), lambda x: x)


def activated(activation):
    return lambda: one(gnn.GCNConv(WIDTH, WIDTH), activation)


def with_pool(pool):
    def steps(m, x, e, data):
        return pool(m.conv(x, e), data.batch)

    return lambda: Model(steps, conv=gnn.GCNConv(WIDTH, WIDTH))


def with_bonds(layer):
    def steps(m, x, e, data):
        for _ in range(2):
            x = x + m.layer(x, e, data.edge_attr).relu()
        return x.sum(0)

    return Model(steps, layer=layer)


class Filtered(gnn.MessagePassing):
    """Two activations within a message, and a filter that the bond decides."""

    def __init__(self):
        super().__init__(aggr="mean", flow="target_to_source")
        self.mix = nn.Sequential(
            nn.Linear(WIDTH + 3, 5), nn.LeakyReLU(), nn.Linear(5, WIDTH), nn.Tanh()
        )
        self.filter = nn.Sequential(nn.Linear(3, WIDTH), nn.SiLU())

    def forward(self, x, edges, bonds):
        return self.propagate(edges, x=x, bonds=bonds)

    def message(self, x_j, bonds):
        return self.mix(torch.cat([bonds, x_j], dim=1)) * self.filter(bonds) + x_j


def curves(m, x, e):
    x = x + torch.tanh(m.a(x, e))
    return F.selu(m.b(x, e)) + F.celu(x, 0.5) - torch.sigmoid(x)


CONVERTED = {
    "GINE": lambda: with_bonds(gnn.GINEConv(gnn.MLP([WIDTH, 4, WIDTH]), edge_dim=3)),
    "NNConv": lambda: with_bonds(gnn.NNConv(WIDTH, WIDTH, nn.Linear(3, WIDTH**2))),
    "a message of one's own": lambda: with_bonds(Filtered()),
    "curves with skips": lambda: pooled(curves, **pair(gnn.GCNConv)),
    "ELU in place": activated(nn.ELU(0.5, inplace=True)),
    "maximum pool": with_pool(gnn.global_max_pool),
    "joined pools": with_pool(
        lambda x, _: x.sum(0) + x.relu().mean(0) - x.min(0).values
    ),
    "two pools of one state": with_pool(lambda x, _: x.max(0).values - 2 * x.mean(0)),
    "sequential": sequential,
    "gcn with skips": lambda: pooled(residual, embed=linear(), **pair(gnn.GCNConv)),
    "sage with skips": lambda: pooled(residual, embed=linear(), **pair(gnn.SAGEConv)),
    "in place": lambda: pooled(in_place, **pair(gnn.GraphConv)),
    "by hand": lambda: Model(by_hand, lin=linear()),
    "dense adjacency": lambda: Model(dense, lin=linear()),
    "a pool for each layer": lambda: Model(
        pool_each_layer,
        pool=gnn.SumAggregation(),
        act=nn.LeakyReLU(),
        lin=linear(),
        **pair(gnn.GCNConv),
    ),
    "parallel branches": lambda: pooled(
        lambda m, x, e: m.lin(torch.cat([m.a(x, e), m.b(x, e).relu()], dim=-1)[:, 3:9]),
        a=gnn.SAGEConv(WIDTH, WIDTH, project=True),
        b=gnn.GCNConv(WIDTH, WIDTH),
        lin=linear(),
    ),
    "GCN class": lambda: body(gnn.GCN, jk="cat", norm="batch_norm", act="leaky_relu"),
    "GraphSAGE class": lambda: body(
        gnn.GraphSAGE, jk="max", act_first=True, dropout=0.5
    ),
    "GIN class": lambda: body(gnn.GIN, norm="batch_norm"),
    "a layer of one's own": lambda: one(Tutorial()),
    "two hops": lambda: one(gnn.SGConv(WIDTH, WIDTH, K=2)),
    "no self-loops": lambda: one(gnn.GCNConv(WIDTH, WIDTH, add_self_loops=False)),
}


def randomised(model):
    for name, tensor in model.state_dict().items():
        if name.endswith(("bias", "running_mean", "running_var")):
            tensor.uniform_(0.2, 1.0)
    return model


def overwrite(x):
    x[:, :2] = x[:, 2:4].relu()
    return x


REFUSED = {
    "`gelu` is not supported": activated(nn.GELU()),
    "`layer_norm`": activated(lambda x: F.layer_norm(x, [WIDTH])),
    "`mul` multiplies": activated(lambda x: x * x),
    "`dropout` stays on": activated(lambda x: F.dropout(x, 0.1)),
    "in-place write": activated(overwrite),
    "branches on its data, or": activated(lambda x: x.relu() if x.sum() > 0 else x),
    "branches on its data: .*`neg`": activated(
        lambda x: x.relu() if len(x) < 40 else -x
    ),
    "number or the order of the atoms": activated(lambda x: x / len(x) ** 0.5),
    "`sub` combines values of the molecule": activated(lambda x: x - x.mean(0)),
    r"`layer` \(GATConv\).*attention": lambda: one(gnn.GATConv(WIDTH, WIDTH)),
    "a maximum, .* not over neighbours": lambda: one(
        gnn.SAGEConv(WIDTH, WIDTH, aggr="max")
    ),
    r"\(SAGEConv\).*norm": lambda: one(gnn.SAGEConv(WIDTH, WIDTH, normalize=True)),
    "neither a pool": with_pool(lambda x, _: x[0]),
    "a value for each atom": with_pool(lambda x, _: x),
}


def with_hydrogens(smiles):
    molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
    return graph(
        molecule,
        [[a.GetAtomicNum() / 8, a.GetDegree()] * 3 for a in molecule.GetAtoms()],
    )


def with_virtual_node(smiles):
    data = plain(smiles)
    return Data(x=F.pad(data.x, (0, 0, 0, 1)), edge_index=data.edge_index)


def with_ring_sizes(smiles):
    return graph(Chem.MolFromSmiles(smiles), plain(smiles).x.tolist(), ring_size=5)


def one_way(smiles):
    data = plain(smiles)
    return Data(
        x=data.x, edge_index=data.edge_index[:, data.edge_index[0] < data.edge_index[1]]
    )
