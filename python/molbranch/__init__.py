"""Finds the molecule that a graph neural network scores best, and proves it.

network = molbranch.from_torch(model, featurise, outputs=["log_solubility"])
result = molbranch.solve(network, atoms=16, known=True, top=10, time_limit=30)
result.to_pandas()
"""

from ._jobs import MolbranchWarning, Rule
from ._native import VERSION as __version__
from ._native import Candidate, History, Node, Progress
from .convert import UnsupportedModel, from_torch
from .network import Network, Output, load
from .result import Molecule, Nearest, Result, Trust
from .search import compare, solve
from .space import molecules
from .training import TrainedNetwork, train

__all__ = [
    "Candidate",
    "History",
    "MolbranchWarning",
    "Molecule",
    "Nearest",
    "Network",
    "Node",
    "Output",
    "Progress",
    "Result",
    "Rule",
    "TrainedNetwork",
    "Trust",
    "UnsupportedModel",
    "__version__",
    "compare",
    "from_torch",
    "load",
    "molecules",
    "solve",
    "train",
]
