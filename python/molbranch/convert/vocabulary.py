"""PyTorch's operations, by the names under which they are dispatched."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import torch
from torch import Tensor

Operand = Tensor | float

# Each is affine in the operands that vary, or else so far from it that a trial shows. A clamp with
# wide limits, say, would pass a trial, and must not be here.
_LINEAR_NAMES = """
_native_batch_norm_legit_no_training _to_copy _unsafe_view add addmm alias batch_norm
bmm cat chunk clone concat concatenate contiguous copy detach div divide dot einsum
expand expand_as flatten flip gather hstack index index_add index_put index_select
linear matmul mean mm movedim mul multiply mv narrow native_batch_norm neg numpy_T pad
permute positive repeat repeat_interleave reshape reshape_as rsub scatter_add
scatter_reduce segment_reduce select slice split split_with_sizes squeeze stack sub
subtract sum t tensor_split to transpose true_divide type_as unbind unflatten unsqueeze
view view_as
"""
LINEAR = frozenset(_LINEAR_NAMES.split())
# These add to their first argument.
ACCUMULATING = frozenset({"index_add", "scatter_add"})
READS_A_VALUE = frozenset(
    {"_local_scalar_dense", "allclose", "equal", "is_nonzero", "item"}
)
DROPOUTS = frozenset(
    {"alpha_dropout", "dropout", "feature_alpha_dropout", "feature_dropout"}
)


def values_read(name: str, count: int) -> int:
    """How many of its leading arguments the operation takes more than a shape and a type from."""
    if name.startswith("new_") or name.endswith("_like"):
        return 0
    return 1 if name.endswith("_as") or name == "to" else count


def _leaky(x: Tensor, negative_slope: Operand = 0.01) -> Tensor:
    return x.relu() - negative_slope * (-x).relu()


def _line_and_relu(x: Tensor, negative_slope: Operand = 0.01) -> Tensor:
    """`_leaky` with one kink, not two. Only before a pool can the line pass a ReLU whole."""
    return negative_slope * x + (1 - negative_slope) * x.relu()


def _elu(
    x: Tensor, alpha: float = 1, scale: float = 1, input_scale: float = 1
) -> Tensor:
    curve = torch.nn.functional.elu(input_scale * x)
    return scale * (alpha * curve + (1 - alpha * input_scale) * x.relu())


def _maximum(a: Tensor, b: Operand) -> Tensor:
    return (a - b).relu() + b


def _minimum(a: Tensor, b: Operand) -> Tensor:
    return -_maximum(-a, -b)


def _clamp(x: Tensor, min: Operand | None = None, max: Operand | None = None) -> Tensor:
    if min is not None and max is not None:
        return (x - min).relu() - (x - max).relu() + min
    if max is not None:
        return _minimum(x, max)
    return x if min is None else _maximum(x, min)


# Exact, and in terms of linear operations, ReLU, tanh and the plain ELU.
_REWRITINGS: dict[str, Callable[..., Tensor]] = {
    "abs": lambda x: _leaky(x, -1),
    "celu": lambda x, alpha=1: _elu(x, alpha, 1, 1 / alpha),
    "clamp": _clamp,
    "clamp_max": _minimum,
    "clamp_min": _maximum,
    "clip": _clamp,
    "elu": _elu,
    "hardtanh": lambda x, min_val=-1, max_val=1: _clamp(x, min_val, max_val),
    "leaky_relu": _leaky,
    "maximum": _maximum,
    "minimum": _minimum,
    "prelu": _leaky,
    "relu6": lambda x: _clamp(x, 0, 6),
    "selu": lambda x: _elu(x, 1.6732632423543772, 1.0507009873554805),
    "sigmoid": lambda x: 0.5 + 0.5 * (0.5 * x).tanh(),
}


def rewriting(
    name: str, is_pooled: bool, settings: list[Any]
) -> Callable[..., Tensor] | None:
    """The operation in simpler ones, if it is not one of those."""
    if name == "elu" and all(setting == 1 for setting in settings):
        return None
    simpler = _REWRITINGS.get(name)
    return _line_and_relu if simpler is _leaky and not is_pooled else simpler


# A maximum over a few layers' outputs, as in jumping knowledge, takes a ReLU for each.
MOST_COMPARED = 8


def maximum_along(x: Tensor, dim: int, keepdim: bool) -> Tensor:
    largest = reduce(torch.maximum, x.unbind(dim))
    return largest.unsqueeze(dim) if keepdim else largest


_CURVE_NAMES = "exp gelu hardswish log_sigmoid mish silu softmax softplus"
OTHER_CURVES = frozenset(_CURVE_NAMES.split())


def describe(name: str, arguments: list[Any]) -> str:
    """Why an operation that fitted no rule is refused."""
    words = [word for word in arguments if isinstance(word, str)]
    if name in OTHER_CURVES:
        return f"`{name}` is not supported; the smooth activations are ELU, tanh and sigmoid"
    if name in ("max", "min", "amax", "amin") or {"max", "min", "amax", "amin"} & set(
        words
    ):
        kind = "minimum" if any("min" in word for word in [name, *words]) else "maximum"
        return f"`{name}` takes a {kind}, which is supported over all atoms but not over neighbours"
    return f"`{name}` is not supported here: it is not linear, or not the same for every atom"
