"""Trains GINEs of three steps, converts them, and times their proofs at 16 atoms.

python scripts/time_gine.py aqsoldb.csv [SEED ...]

The table needs the columns of AqSolDB. It is both the training data and the catalogue.
"""

import sys

import torch
from time_converted import compounds, trained
from torch import Tensor, nn
from torch_geometric import nn as gnn
from torch_geometric.data import Data
from torch_geometric.utils.smiles import e_map, from_smiles, x_map

import molbranch

WIDTH, ATOMS, LIMIT = 32, 16, 120


class Categories(nn.Module):
    """One vector for each value of each column, summed over a row."""

    def __init__(self, counts: list[int]) -> None:
        super().__init__()
        self.firsts = torch.tensor([0, *counts[:-1]]).cumsum(0)
        self.vectors = nn.Embedding(sum(counts), WIDTH)
        nn.init.xavier_uniform_(self.vectors.weight)

    def forward(self, rows: Tensor) -> Tensor:
        summed: Tensor = self.vectors(rows + self.firsts).sum(dim=1)
        return summed


class Gine(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.atom = Categories([len(values) for values in x_map.values()])
        self.bond = Categories([len(values) for values in e_map.values()])
        self.steps = nn.ModuleList(
            gnn.GINEConv(gnn.MLP([WIDTH] * 3, norm=None)) for _ in range(3)
        )
        self.head = gnn.MLP([WIDTH, 16, 1], norm=None)

    def forward(self, graphs: Data) -> Tensor:
        x, edge_attr = self.atom(graphs.x), self.bond(graphs.edge_attr)
        for step in self.steps:
            x = x + torch.relu(step(x, graphs.edge_index, edge_attr))
        values: Tensor = self.head(gnn.global_add_pool(x, graphs.batch))
        return values


def main(path: str, *seeds: str) -> None:
    data = compounds(path, from_smiles)
    print("| Seed | Maximised (s) | Minimised (s) |\n|--:|--:|--:|")
    for seed in seeds or ("101", "102", "103"):
        torch.manual_seed(int(seed))
        network, cells = molbranch.from_torch(trained(Gine(), data), from_smiles), []
        for minimize in (False, True):
            result = molbranch.solve(
                network,
                atoms=ATOMS,
                rings="any",
                known_from=path,
                minimize=minimize,
                time_limit=LIMIT,
            )
            is_proven = result.status == "optimal"
            cells.append(
                f"{result.seconds:.1f}" if is_proven else f"gap {result.gap:.2f}"
            )
        print(f"| {seed} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
