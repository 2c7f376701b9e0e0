"""Trains two-step PyG networks with skips and leaky ReLUs, converts them, and times their proofs.

python scripts/time_converted.py aqsoldb.csv [SEED]

The table needs the columns of AqSolDB. It is both the training data and the catalogue.
"""

import csv
import sys
import time
from collections.abc import Callable

import torch
from rdkit import Chem, rdBase
from torch import Tensor, nn
from torch_geometric import nn as gnn
from torch_geometric.data import Data
from torch_geometric.loader import DataLoader

import molbranch

ELEMENTS = ["B", "C", "N", "O", "F", "Si", "P", "S", "Cl", "Br", "I"]
WIDTH, EPOCHS, LIMIT = 32, 12, 30


def featurise(smiles: str) -> Data:
    molecule = Chem.MolFromSmiles(smiles)
    rows = [
        [atom.GetSymbol() == element for element in ELEMENTS]
        + [atom.GetDegree() == degree for degree in range(5)]
        + [atom.GetTotalNumHs() == hydrogens for hydrogens in range(5)]
        + [atom.GetIsAromatic(), atom.IsInRing(), atom.GetFormalCharge()]
        for atom in molecule.GetAtoms()
    ]
    bonds = torch.tensor(Chem.GetAdjacencyMatrix(molecule)).nonzero().T
    return Data(x=torch.tensor(rows, dtype=torch.float), edge_index=bonds)


class Residual(nn.Module):
    def __init__(self, layer: type[gnn.MessagePassing]) -> None:
        super().__init__()
        self.embed = nn.Linear(len(ELEMENTS) + 13, WIDTH)
        self.steps = nn.ModuleList(layer(WIDTH, WIDTH) for _ in range(2))
        self.head = nn.Sequential(
            nn.Linear(WIDTH, 16), nn.LeakyReLU(), nn.Linear(16, 1)
        )

    def forward(self, graphs: Data) -> Tensor:
        x = self.embed(graphs.x)
        for step in self.steps:
            x = x + nn.functional.leaky_relu(step(x, graphs.edge_index))
        values: Tensor = self.head(gnn.global_add_pool(x, graphs.batch))
        return values


def compounds(path: str, featuriser: Callable[[str], Data]) -> list[Data]:
    rdBase.DisableLog("rdApp.*")
    with open(path) as file:
        rows = [row for row in csv.reader(file)][1:]
    return [
        featuriser(smiles).update({"y": torch.tensor([[float(value)]])})
        for smiles, value, *_ in rows
        if "." not in smiles and Chem.MolFromSmiles(smiles)
    ]


def trained(model: nn.Module, data: list[Data]) -> nn.Module:
    optimiser = torch.optim.Adam(model.parameters(), lr=3e-3)
    batches = list(DataLoader(data, batch_size=128, shuffle=True))
    for _ in range(EPOCHS):
        for batch in batches:
            optimiser.zero_grad()
            nn.functional.smooth_l1_loss(model(batch), batch.y).backward()
            optimiser.step()
    return model


def main(path: str, seed: str = "101") -> None:
    torch.manual_seed(int(seed))
    data = compounds(path, featurise)
    print(
        "| Layers | Converted (s) | Maximised (s) | Minimised (s) |\n|---|--:|--:|--:|"
    )
    for layer in (gnn.GCNConv, gnn.SAGEConv, gnn.GraphConv):
        model, started = trained(Residual(layer), data), time.perf_counter()
        network = molbranch.from_torch(model, featurise)
        cells = [layer.__name__, f"{time.perf_counter() - started:.1f}"]
        for minimize in (False, True):
            result = molbranch.solve(
                network,
                atoms=20,
                top=10,
                known_from=path,
                minimize=minimize,
                time_limit=LIMIT,
            )
            is_proven = result.status == "optimal"
            cells.append(f"{result.seconds:.1f}" if is_proven else result.status)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
