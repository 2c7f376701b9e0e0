"""From a graph with branches and skips to one run of layers.

This works back from the output. Each stage computes the newest nodes that are still needed, and
carries along whatever is needed of older ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from molbranch.convert.errors import UnsupportedModel
from molbranch.convert.graph import (
    INPUT,
    Affine,
    Aggregation,
    Array,
    Input,
    Message,
    Node,
    Pool,
    Relu,
    Types,
)
from molbranch.convert.mixing import DEGREES


@dataclass
class Layer:
    """A convolution's `weight` has the rows for the atom itself, then those for its neighbours.

    A pool is followed by its `weight` and `bias`, and a `rectified` layer comes after a ReLU.
    """

    kind: Literal["linear", "convolution", "pool"]
    weight: Array
    bias: Array
    aggregation: Aggregation = "sum"
    rectified: bool = False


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
            relus = [node for node in newest if isinstance(node, Relu)]
            needed = _rectify(needed, relus, types, layers)
    inputs = [node for node in needed.terms if isinstance(node, Input)]
    if not inputs:
        raise UnsupportedModel("the prediction does not depend on the atoms' features")
    weight = np.hstack([needed.terms[node] for node in inputs])
    is_used = weight.any(axis=0)
    _feed(weight[:, is_used], needed.bias, layers, rectified=False)
    return np.hstack([node.table for node in inputs])[:, is_used], layers[::-1]


def _feed(weight: Array, bias: Array, layers: list[Layer], rectified: bool) -> None:
    """Supplies the last layer so far with `weight · state + bias`."""
    if layers and layers[-1].kind != "linear" and not layers[-1].rectified:
        # What a pool or a convolution needs has no bias, so this passes through it.
        layers[-1].weight, layers[-1].rectified = layers[-1].weight @ weight, rectified
    else:
        layers.append(Layer("linear", weight, bias, rectified=rectified))


def _pool(needed: Affine, pools: list[Pool], layers: list[Layer]) -> Affine:
    if len({pool.aggregation for pool in pools}) > 1:
        raise UnsupportedModel(
            "the model joins a sum pool and a mean pool; use one of them"
        )
    layers.append(
        Layer("pool", np.eye(needed.width), needed.bias, pools[0].aggregation)
    )
    parts = (pool.argument.through(needed.terms[pool]) for pool in pools)
    return sum(parts, Affine({}, 0 * needed.bias))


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
    layers.append(
        Layer("convolution", np.eye(2 * needed.width), needed.bias, aggregation)
    )
    return Affine.stack([own, sent])


def _rectify(
    needed: Affine, relus: list[Relu], types: Types, layers: list[Layer]
) -> Affine:
    """Older values pass as they are if never negative, else as relu(x) - relu(-x)."""
    older = _without(needed, relus)
    # A bias makes the constant afresh, so that no earlier layer need carry it.
    sources: dict[Node, Affine] = {types.one: Affine({}, np.ones(1))}
    each = [
        _channels(sources.get(node, node.whole()), matrix, node.is_signed)
        for node, matrix in older.terms.items()
    ]
    is_read = np.any([matrix.any(axis=1) for matrix in older.terms.values()], axis=0)
    summed = [_channels(older, np.eye(needed.width) * is_read, is_signed=True)]
    carried = min(each, summed, key=lambda blocks: sum(it.width for it, _ in blocks))
    blocks = [
        _channels(it.argument, needed.terms[it], is_signed=False) for it in relus
    ] + carried
    _feed(
        np.hstack([weight for _, weight in blocks]), needed.bias, layers, rectified=True
    )
    return Affine.stack([channels for channels, _ in blocks])


def _channels(value: Affine, weight: Array, is_signed: bool) -> tuple[Affine, Array]:
    """The entries of `value` that `weight` reads, and the weight on their ReLUs."""
    is_used = weight.any(axis=0)
    value, weight = value.through(np.eye(value.width)[is_used]), weight[:, is_used]
    if is_signed:
        return Affine.stack([value, value * -1]), np.hstack([weight, -weight])
    return value, weight


def _without(needed: Affine, nodes: Sequence[Node]) -> Affine:
    """The other terms, with no bias."""
    terms = {node: matrix for node, matrix in needed.terms.items() if node not in nodes}
    return Affine(terms, 0 * needed.bias)
