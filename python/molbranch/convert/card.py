"""Writing the lowered network as a card, and loading that as any other."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from molbranch.convert.compounds import ELEMENTS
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
    rows: dict[str, Array], layers: list[Layer], names: list[str], scales: Array
) -> Network:
    """`rows` has each atom type's input. `scales` are the outputs' `std`."""
    symbols = {name.split(".")[0].split("H")[0].rstrip("+-") for name in rows}
    entries, tensors = _entries(layers, scales)
    lines = ["format = 1", 'weights = "weights.pt"']
    lines += [f"elements = {json.dumps([it for it in ELEMENTS if it in symbols])}"]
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


def _entries(layers: list[Layer], scales: Array) -> tuple[list[str], dict[str, Array]]:
    entries: list[str] = []
    tensors: dict[str, Array] = {}
    for number, layer in enumerate(layers):
        key = f"layers.{number}"
        entries += ['op = "relu"'] * layer.rectified
        if layer.kind == "pool":
            entries += [f'op = "pool", aggr = "{layer.aggregation}"']
        if layer.kind != "convolution":
            op, parts = 'op = "linear"', {"weight": layer.weight, "bias": layer.bias}
        elif layer.aggregation == "gcn":
            own, sent = np.vsplit(layer.weight, 2)
            op, parts = (
                'op = "gcn"',
                {"lin.weight": sent, "lin_self.weight": own, "bias": layer.bias},
            )
        else:
            own, sent = np.vsplit(layer.weight, 2)
            op = f'op = "sage", aggr = "{layer.aggregation}"'
            parts = {
                "lin_l.weight": sent,
                "lin_r.weight": own,
                "lin_l.bias": layer.bias,
            }
        entries += [f'{op}, key = "{key}"']
        tensors |= {f"{key}.{name}": part for name, part in parts.items()}
    entries += ['op = "linear", key = "scale"']
    return entries, tensors | {"scale.weight": np.diag(1 / scales)}
