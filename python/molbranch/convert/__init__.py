"""From a PyTorch Geometric model to a molbranch network. See docs/from-torch.md.

The steps, each in a module of its own: `tabulate` the featuriser, `record` the model as a `graph`,
`lower` that to layers, write them as a `card`, and `verify` the card against the model.
"""

from collections.abc import Callable, Iterable, Sequence
from importlib.util import find_spec
from typing import Any

from molbranch.convert.errors import UnsupportedModel
from molbranch.network import Network

__all__ = ["UnsupportedModel", "from_torch"]


def from_torch(
    model: Any,
    featurise: Callable[[str], Any],
    outputs: str | Sequence[str] | None = None,
    *,
    call: Callable[[Any, Any], Any] | None = None,
    examples: Iterable[str] = (),
) -> Network:
    """Converts a trained model exactly, and checks the result against the model itself.

    The model is left as it was found. It is converted as it computes in evaluation mode.

    Args:
        model: A `torch.nn.Module` that gives one row of values for a molecule.
        featurise: Turns a SMILES into a `torch_geometric.data.Data`, with one node for each heavy
            atom in RDKit's order, or for each atom after `AddHs`. Atoms that it raises an error
            for are left out of the network.
        outputs: A name for each value. The default is `y`, or `y0`, `y1` and so on.
        call: `call(model, data)` runs the model. By default `forward` is given `data`, or its
            attributes by name, such as `x`, `edge_index` and `batch`.
        examples: SMILES of your own, to tabulate and check on beside the built-in ones.

    Raises:
        UnsupportedModel: Names the operation or the column that cannot be expressed.
    """
    missing = [
        name for name in ("torch", "torch_geometric", "rdkit") if not find_spec(name)
    ]
    if missing:
        raise ImportError(
            f"from_torch needs these packages: pip install {' '.join(missing)}"
        )
    from molbranch.convert.pipeline import convert

    names = [outputs] if isinstance(outputs, str) else outputs
    own = [examples] if isinstance(examples, str) else list(examples)
    return convert(model, featurise, names, call, own)
