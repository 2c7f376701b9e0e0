from os import PathLike
from typing import Generic, Literal, TypeAlias, TypeVar, final

_Path: TypeAlias = str | PathLike[str]
_Predicted: TypeAlias = tuple[list[tuple[list[float] | None, str | None]], list[str]]
_T_co = TypeVar("_T_co", covariant=True)

VERSION: str

@final
class Network:
    @staticmethod
    def load(model: _Path | None) -> Network: ...
    def save(self, card: _Path) -> None: ...
    @property
    def outputs(self) -> list[tuple[str, str | None]]: ...
    @property
    def elements(self) -> list[str]: ...
    def predict(self, smiles: list[str]) -> _Predicted: ...
    def predict_table(self, path: _Path, smiles_column: str | None) -> _Predicted: ...

@final
class Progress:
    """The state of a search. Values are in the output's unit."""

    seconds: float
    nodes: int
    open_nodes: int
    objective: float | None
    bound: float | None

@final
class Step:
    done: int
    total: int
    note: str

@final
class History:
    """What splitting on a decision has gained so far, anywhere in the tree."""

    children: int
    """How many of the children that it made have been bounded."""
    mean_gain: float
    """How far, on average, their bounds lay below their parents'."""

@final
class Candidate:
    """A decision that a node could be split on."""

    kind: Literal[
        "size", "atom_count", "bond_count", "atom_type", "adjacency", "relu", "other"
    ]
    id: int
    """With `kind`, names the same decision at every node."""
    lp_value: float | None
    """The count's or indicator's value in the node's LP, if one was solved."""
    fractionality: float
    """How far `lp_value` is from a whole number: 0 to 0.5."""
    neuron_bounds: tuple[float, float] | None
    """For a ReLU, the range of its input at this node."""
    relaxation_error: float
    """For a ReLU, by how much its output in the LP exceeds the true one."""
    history: History
    random: float
    """From 0 to 1. Depends only on the seed, the node and the candidate."""

@final
class Node:
    """A node that must be split. Its bounds are on the score, which is maximised."""

    candidates: list[Candidate]
    depth: int
    bound: float
    cutoff: float
    """A child whose bound falls to this is pruned."""
    _rule: int
    def probe(self, candidate: Candidate) -> list[float]:
        """Tries a split, and returns how far the bound falls in each child."""
    def _choose(self, candidate: Candidate | None) -> None: ...

@final
class Job(Generic[_T_co]):
    @property
    def done(self) -> bool: ...
    def wait(self) -> Progress | Step | Node | str | list[str] | None: ...
    def cancel(self) -> None: ...
    def outcome(self) -> _T_co: ...

@final
class Solution:
    def json(self) -> str: ...
    def text(self) -> str: ...
    def html(self, whole_page: bool) -> str: ...
    def save_listing(self, path: _Path) -> None: ...

@final
class Comparison:
    standings_json: str
    runs_csv: str
    interrupted: bool

@final
class Fit:
    network: Network
    json: str
    html: str
    interrupted: bool

def keywords(command: str) -> list[str]: ...
def solve(
    network: Network | None, flags: str, rule_names: list[str]
) -> Job[Solution]: ...
def compare(
    networks: list[tuple[str, Network]], flags: str, rule_names: list[str]
) -> Job[Comparison]: ...
def train(table: _Path, flags: str) -> Job[Fit]: ...
def molecules(network: Network | None, flags: str) -> Job[int]: ...
def main(arguments: list[str]) -> int: ...
