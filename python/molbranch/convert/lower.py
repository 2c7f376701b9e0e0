"""From a graph with branches and skips to one run of layers.

This works back from the output. Each stage computes the newest nodes that are still needed, and
carries along whatever is needed of older ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from molbranch.convert.errors import UnsupportedModel
from molbranch.convert.graph import (
    INPUT,
    POOLED,
    Activation,
    Affine,
    Array,
    ByBond,
    Input,
    Message,
    Node,
    Pool,
    Types,
    bond_cases,
)
from molbranch.convert.mixing import DEGREES

# A larger shift would cost the last digits of the value that it carries.
LARGEST_SHIFT = 1e4
# A singular value below this part of the largest is only rounding.
NEGLIGIBLE = 1e-13


@dataclass
class Layer:
    """`weight` and `bias` follow a pool, and `activation`, a card's entry, comes before all else.

    A convolution's `weight` has the rows for the atom itself, then those for its neighbours, and
    then those that the first of each list in `by_bond` takes as its own.
    """

    kind: Literal["linear", "convolution", "pool", "joined pools"]
    weight: Array
    bias: Array
    aggregations: Sequence[str] = ()
    activation: str | None = None
    by_bond: list[list["Layer"]] = field(default_factory=list)


# The channels that hold a value, and the weight on them.
Block = tuple[Affine, Array]


def lower(needed: Affine, types: Types) -> tuple[Array, list[Layer]]:
    """The input for each atom type, and the layers."""
    layers: list[Layer] = []
    while needed.level > INPUT:
        newest = [node for node in needed.terms if node.level == needed.level]
        if pools := [node for node in newest if isinstance(node, Pool)]:
            needed = _pool(needed, pools, layers)
        elif messages := [node for node in newest if isinstance(node, Message)]:
            needed = _convolve(needed, messages, types, layers)
        else:
            activations = [node for node in newest if isinstance(node, Activation)]
            needed = _activate(needed, activations, types, layers)
    inputs = [node for node in needed.terms if isinstance(node, Input)]
    if not inputs:
        raise UnsupportedModel("the prediction does not depend on the atoms' features")
    weight = np.hstack([needed.terms[node] for node in inputs])
    is_used = weight.any(axis=0)
    _feed(weight[:, is_used], needed.bias, layers, activation=None)
    return np.hstack([node.table for node in inputs])[:, is_used], layers[::-1]


def _feed(
    weight: Array, bias: Array, layers: list[Layer], activation: str | None
) -> None:
    """Supplies the last layer so far with `weight · state + bias`."""
    if (
        layers
        and layers[-1].kind in ("convolution", "pool")
        and not layers[-1].activation
    ):
        # What these need has no bias, so this passes through them.
        layers[-1].weight, layers[-1].activation = (
            layers[-1].weight @ weight,
            activation,
        )
    else:
        layers.append(Layer("linear", weight, bias, activation=activation))


def _pool(needed: Affine, pools: list[Pool], layers: list[Layer]) -> Affine:
    kinds = sorted({pool.aggregation for pool in pools})
    if kinds in (["sum"], ["mean"]):
        layers.append(Layer("pool", np.eye(needed.width), needed.bias, kinds))
        parts = (pool.argument.through(needed.terms[pool]) for pool in pools)
        return sum(parts, Affine({}, 0 * needed.bias))
    # Each kind pools every channel, and the weight picks its own.
    blocks = [
        np.hstack([needed.terms[pool] * (pool.aggregation == kind) for pool in pools])
        for kind in kinds
    ]
    channels, copies = Affine.stack([pool.argument for pool in pools]).distinct()
    weight = np.hstack([block @ copies for block in blocks])
    layers.append(Layer("joined pools", weight, needed.bias, kinds))
    return channels


def _convolve(
    needed: Affine, messages: list[Message], types: Types, layers: list[Layer]
) -> Affine:
    aggregation = messages[0].aggregation
    messages = [message for message in messages if message.aggregation == aggregation]
    own = _without(needed, messages)
    if aggregation == "gcn":
        # A GCN divides the atom's own term by this.
        own = types.by_degree(own, DEGREES + 1.0)
    sent = Affine({}, 0 * needed.bias)
    for message in messages:
        part = message.argument.through(needed.terms[message])
        own, sent = own + part * message.loop, sent + part
    alike = _without(sent, [node for node in sent.terms if isinstance(node, ByBond)])
    cases = [
        _along_bond(it, types) for it in bond_cases(_without(sent, [*alike.terms]))
    ]
    read = Affine.stack([own, alike, *(start for start, _ in cases)])
    convolution = Layer("convolution", np.eye(read.width), needed.bias, [aggregation])
    convolution.by_bond = [inner for _, inner in cases]
    layers.append(convolution)
    return read


def _along_bond(needed: Affine, types: Types) -> tuple[Affine, list[Layer]]:
    """What a message reads of its sender's state, and its layers."""
    layers: list[Layer] = []
    while own := [
        it for it in needed.terms if isinstance(it, Activation) and it.is_of_bond
    ]:
        level = max(node.level for node in own)
        needed = _activate(
            needed, [it for it in own if it.level == level], types, layers
        )
    layers.append(Layer("linear", np.eye(needed.width), needed.bias))
    return _without(needed, []), layers[::-1]


def _activate(
    needed: Affine, newest: list[Activation], types: Types, layers: list[Layer]
) -> Affine:
    function = newest[0].function
    newest = [node for node in newest if node.function == function]
    blocks = [_read(node.argument, needed.terms[node]) for node in newest]
    activation = f'op = "{function}"'
    if function != "relu":
        activation += f", channels = {sum(channels.width for channels, _ in blocks)}"
    blocks += _carried(_without(needed, newest), function == "relu", types)
    _feed(np.hstack([weight for _, weight in blocks]), needed.bias, layers, activation)
    return Affine.stack([channels for channels, _ in blocks])


def _carried(older: Affine, past_relu: bool, types: Types) -> list[Block]:
    """Each older node on its own, or their sum, whichever is narrower."""

    def block(value: Affine, weight: Array, is_signed: bool) -> Block:
        read = _read(value, weight)
        return _never_negative(*read) if is_signed and past_relu else read

    # A bias makes the constant afresh, so that no earlier layer need carry it.
    sources: dict[Node, Affine] = {types.one: Affine({}, np.ones(1))}
    older = _with_fewest_inputs(older, types)
    each = [
        block(sources.get(node, node.whole()), matrix, node.is_signed)
        for node, matrix in older.terms.items()
    ]
    if not each:
        return []
    is_read = np.any([matrix.any(axis=1) for matrix in older.terms.values()], axis=0)
    summed = [block(older, np.eye(older.width) * is_read, is_signed=True)]
    return min(each, summed, key=lambda blocks: sum(it.width for it, _ in blocks))


def _with_fewest_inputs(value: Affine, types: Types) -> Affine:
    """The same value. Hundreds of features often enter it only through one narrow embedding."""
    inputs = [it for it in value.terms if isinstance(it, Input) and it is not types.one]
    if not inputs:
        return value
    table = np.sum([node.table @ value.terms[node].T for node in inputs], axis=0)
    basis = _basis(table)
    if len(basis) + 1 >= sum(value.terms[node].any(axis=0).sum() for node in inputs):
        return value
    coordinates = table @ basis.T
    lowest = coordinates.min(axis=0)
    terms = [
        (Input(coordinates - lowest), basis.T),
        (types.one, (lowest @ basis)[:, None]),
    ]
    return Affine.of([*_without(value, inputs).terms.items(), *terms], value.bias)


def _basis(rows: Array) -> Array:
    """Orthonormal rows with the same span."""
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    basis: Array = directions[sizes > NEGLIGIBLE * sizes[0]]
    return basis


def _read(value: Affine, weight: Array) -> Block:
    """The entries of `value` that `weight` reads."""
    is_used = weight.any(axis=0)
    return value.through(np.eye(value.width)[is_used]), weight[:, is_used]


def _never_negative(value: Affine, weight: Array) -> Block:
    """Shifted above zero, where a ReLU has no kink to bound, or else as relu(x) - relu(-x)."""
    shift = 1.01 * value.bound()
    if value.level >= POOLED or shift.max(initial=0) > LARGEST_SHIFT:
        return Affine.stack([value, value * -1]), np.hstack([weight, -weight])
    channels = Affine.stack([value + Affine({}, shift), Affine({}, np.ones(1))])
    return channels, np.column_stack([weight, -weight @ shift])


def _without(needed: Affine, nodes: Sequence[Node]) -> Affine:
    """The other terms, with no bias."""
    terms = {node: matrix for node, matrix in needed.terms.items() if node not in nodes}
    return Affine(terms, 0 * needed.bias)
