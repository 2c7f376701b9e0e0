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


# Exact rewritings in terms of ReLU and linear operations.
PIECEWISE_LINEAR: dict[str, Callable[..., Tensor]] = {
    "abs": lambda x: _leaky(x, -1),
    "clamp": _clamp,
    "clamp_max": _minimum,
    "clamp_min": _maximum,
    "clip": _clamp,
    "hardtanh": lambda x, min_val=-1, max_val=1: _clamp(x, min_val, max_val),
    "leaky_relu": _leaky,
    "maximum": _maximum,
    "minimum": _minimum,
    "prelu": _leaky,
    "relu6": lambda x: _clamp(x, 0, 6),
}
# A maximum over a few layers' outputs, as in jumping knowledge, takes a ReLU for each.
MOST_COMPARED = 8


def maximum_along(x: Tensor, dim: int, keepdim: bool) -> Tensor:
    largest = reduce(torch.maximum, x.unbind(dim))
    return largest.unsqueeze(dim) if keepdim else largest


_SMOOTH_NAMES = """
celu elu exp gelu hardswish log_sigmoid mish selu sigmoid silu softmax softplus tanh
"""
SMOOTH = frozenset(_SMOOTH_NAMES.split())


def describe(name: str, arguments: list[Any]) -> str:
    """Why an operation that fitted no rule is refused."""
    words = [word for word in arguments if isinstance(word, str)]
    if name in SMOOTH:
        return (
            f"`{name}` is a smooth activation; only piecewise-linear ones are supported"
        )
    if name in ("max", "min", "amax", "amin") or {"max", "min", "amax", "amin"} & set(
        words
    ):
        kind = "minimum" if any("min" in word for word in [name, *words]) else "maximum"
        return (
            f"`{name}` takes a {kind}; {kind} pooling and aggregation are not supported"
        )
    return f"`{name}` is not supported here: it is not linear, or not the same for every atom"
