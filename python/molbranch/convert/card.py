"""Writing the lowered network as a card, and loading that as any other."""

import json
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from molbranch.convert.compounds import ELEMENTS, HYDROGEN, BondType
from molbranch.convert.errors import UnsupportedModel
from molbranch.convert.graph import Array
from molbranch.convert.lower import Layer
from molbranch.network import Network
from molbranch.network import load as load_card


def output_names(given: Sequence[str] | None, count: int) -> list[str]:
    if given is None:
        return ["y"] if count == 1 else [f"y{index}" for index in range(count)]
    if len(given) != count:
        raise ValueError(
            f"the model gives {count} values, but `outputs` names {len(given)}"
        )
    if len(set(given)) != count or not all(
        isinstance(it, str) and it.strip() for it in given
    ):
        raise ValueError("`outputs` must be distinct names")
    return list(given)


def load(
    rows: dict[str, Array],
    bonds: list[BondType],
    layers: list[Layer],
    names: list[str],
    scales: Array,
) -> Network:
    """`rows` has each atom type's input. `scales` are the outputs' `std`."""
    hydrogen = rows.get(HYDROGEN)
    rows = {name: row for name, row in rows.items() if name != HYDROGEN}
    symbols = {name.split(".")[0].split("H")[0].rstrip("+-") for name in rows}
    tensors: dict[str, Array] = {}
    scaling = Layer("linear", np.diag(1 / scales), 0 * scales)
    entries = _entries([*layers, scaling], "layers", bonds, tensors)
    lines = ["format = 1", 'weights = "weights.pt"']
    lines += [f"elements = {json.dumps([it for it in ELEMENTS if it in symbols])}"]
    if hydrogen is not None:
        lines += [f"hydrogen_nodes = {hydrogen.tolist()}"]
    lines += ["features = [{ table = ["]
    lines += [
        f'{{ type = "{name}", values = {row.tolist()} }},' for name, row in rows.items()
    ]
    lines += ["] }]", "layers = [", *(f"{{ {entry} }}," for entry in entries), "]"]
    for name, scale in zip(names, scales.tolist(), strict=True):
        quoted = json.dumps(name, ensure_ascii=False)
        lines += ["[[outputs]]", f"name = {quoted}", "mean = 0", f"std = {scale}"]
    with tempfile.TemporaryDirectory() as folder:
        card = Path(folder, "converted.toml")
        card.write_text("\n".join(lines), encoding="utf-8")
        weights = {
            name: torch.tensor(np.ascontiguousarray(it)) for name, it in tensors.items()
        }
        torch.save(weights, card.with_name("weights.pt"))
        try:
            return load_card(card)
        except ValueError as error:
            cause = str(error).removeprefix(f"{card}: ")
            raise UnsupportedModel(
                f"the converted network does not fit a card: {cause}"
            ) from None


def _entries(
    layers: list[Layer], path: str, bonds: list[BondType], tensors: dict[str, Array]
) -> list[str]:
    """Also stores the tensors that the entries name."""
    entries: list[str] = []
    for number, layer in enumerate(layers):
        key = f"{path}.{number}"
        entries += [layer.activation] if layer.activation else []
        if layer.kind == "convolution":
            entries += _convolution(layer, key, bonds, tensors)
            continue
        if layer.aggregations:
            entries += [f'op = "pool", aggr = {json.dumps(layer.aggregations)}']
        entries += [f'op = "linear", key = "{key}"']
        tensors |= {f"{key}.weight": layer.weight, f"{key}.bias": layer.bias}
    return entries


def _convolution(
    layer: Layer, key: str, bonds: list[BondType], tensors: dict[str, Array]
) -> list[str]:
    heights = [len(layer.bias)] * 2 + [len(inner[0].bias) for inner in layer.by_bond]
    own, sent, *firsts = np.vsplit(layer.weight, np.cumsum(heights)[:-1])
    if layer.aggregations[0] == "gcn":
        op = 'op = "gcn"'
        parts = {"lin.weight": sent, "lin_self.weight": own, "bias": layer.bias}
    else:
        op = f'op = "sage", aggr = "{layer.aggregations[0]}"'
        parts = {"lin_l.weight": sent, "lin_r.weight": own, "lin_l.bias": layer.bias}
    tensors |= {f"{key}.{name}": part for name, part in parts.items()}
    entries = [f'{op}, key = "{key}"']
    for number, (first, *later) in enumerate(layer.by_bond):
        inner = [replace(first, weight=firsts[number]), *later]
        listed = _entries(inner, f"{key}.bonds.{number}", bonds, tensors)
        mark, is_conjugated = bonds[number]
        bond = f'bond = "{mark}", conjugated = {json.dumps(is_conjugated)}'
        tables = ", ".join(f"{{ {entry} }}" for entry in listed)
        entries += [f'op = "bond_message", {bond}, layers = [{tables}]']
    return entries
