"""Running the model on one molecule, and following every tensor that its features reach."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils._pytree import tree_flatten, tree_leaves, tree_unflatten

from molbranch.convert import vocabulary
from molbranch.convert.errors import UnsupportedModel
from molbranch.convert.graph import POOLED, Affine, ByBond, Input, Types
from molbranch.convert.mixing import Mixings
from molbranch.convert.operation import Layout
from molbranch.convert.rules import UNKNOWN_WEIGHTS, InexpressibleError, Rules, Value
from molbranch.convert.runner import Runner, Widened
from molbranch.convert.tabulate import STRUCTURE, Table


@dataclass(frozen=True)
class Refusal:
    """Why a tensor cannot be expressed. That is an error only if the prediction depends on it."""

    reason: str


Meaning = Value | Refusal


def record(runner: Runner, table: Table, types: Types) -> Affine:
    """The model's prediction, for any molecule."""
    probe = table.probe
    rules = Rules(Mixings(probe.adjacency, types), types)
    recorder, data = Recorder(rules), runner.prepare(probe.data)
    for name, tensor in data:
        if isinstance(tensor, Tensor) and name not in STRUCTURE:
            recorder.assign(tensor, _input(name, tensor, table))
    hooks = []
    for path, module in runner.double.named_modules():
        hooks.append(module.register_forward_pre_hook(partial(recorder.enter, path)))
        hooks.append(module.register_forward_hook(recorder.leave))
    try:
        result = recorder.meaning(runner.run_double(data, recorder))
    finally:
        for hook in hooks:
            hook.remove()
    if isinstance(result, Refusal):
        raise UnsupportedModel(result.reason)
    result = result and rules.settle(result)
    if result and result.mixing is not None:
        raise UnsupportedModel(UNKNOWN_WEIGHTS)
    if result and result.layout.axis is not None:
        raise UnsupportedModel(
            "the model gives a value for each atom; end it with a pool"
        )
    if not result or result.affine.level < POOLED:
        raise UnsupportedModel(
            "the prediction does not come from the atoms' features by PyTorch"
        )
    return result.affine


def _input(name: str, tensor: Tensor, table: Table) -> Meaning:
    if fault := table.atoms.faults.get(name) or table.bonds.faults.get(name):
        return Refusal(fault)
    if (rows := table.atoms.of(name)) is not None:
        return Value(Input(rows).whole(), Layout.of(tensor, 0))
    if (rows := table.bonds.of(name)) is not None:
        senders = np.eye(len(table.probe.types))[table.probe.data.edge_index[0]]
        return Value(ByBond.constants(rows), Layout.of(tensor, 0), senders)
    return Refusal(
        f"the model reads `{name}`; features of the whole molecule are not supported"
    )


class Recorder(Widened):
    """A tensor with no meaning is a constant, or depends only on the molecule's bonds."""

    def __init__(self, rules: Rules) -> None:
        super().__init__()
        self._rules = rules
        self._modules: list[str] = []
        # Each tensor is kept, so that no other takes its `id` or its storage.
        self._meanings: dict[int, tuple[Tensor, Meaning, int]] = {}
        self._writes: Counter[int] = Counter()

    def enter(self, path: str, module: nn.Module, _arguments: Any) -> None:
        self._modules.append(f"`{path or 'forward'}` ({type(module).__name__})")

    def leave(self, *_: Any) -> None:
        self._modules.pop()

    def assign(self, tensor: Tensor, meaning: Meaning) -> None:
        self._meanings[id(tensor)] = tensor, meaning, self._writes[_storage(tensor)]

    def meaning(self, argument: Any) -> Meaning | None:
        if not isinstance(argument, Tensor):
            return None
        _, meaning, writes = self._meanings.get(id(argument), (None, None, 0))
        if writes == self._writes[_storage(argument)]:
            return meaning
        return self._refusal(
            "a tensor is read after an in-place write to a slice or a view of it"
        )

    def execute(self, func: Any, args: list[Any], kwargs: dict[str, Any]) -> Any:
        name = func.overloadpacket.__name__
        read = tree_leaves([args[: vocabulary.values_read(name, len(args))], kwargs])
        meanings = [meaning for meaning in map(self.meaning, read) if meaning]
        if not meanings:
            return func(*args, **kwargs)
        if name in vocabulary.READS_A_VALUE:
            reason = "`forward` branches on its data, or takes a Python number from it"
            raise UnsupportedModel(self._refusal(reason).reason)
        if name.endswith("_") and not name.endswith("__"):
            return self._in_place(name[:-1], args, kwargs)
        refusal = next((it for it in meanings if isinstance(it, Refusal)), None)
        if name in vocabulary.DROPOUTS:
            if refusal or not (args[1] and args[2]):
                return args[0]
            refusal = self._refusal(
                "`dropout` stays on in evaluation; pass training=self.training"
            )
        if not refusal and (rewritten := self._rewriting(name, args, kwargs)):
            with self:
                return rewritten()
        result = func(*args, **kwargs)
        for index, tensor in enumerate(tree_leaves(result)):
            if isinstance(tensor, Tensor) and not any(tensor is it for it in read):
                self.assign(
                    tensor,
                    refusal or self._interpret(func, args, kwargs, index, tensor),
                )
        return result

    def _in_place(self, name: str, args: list[Any], kwargs: dict[str, Any]) -> Any:
        target: Tensor = args[0]
        if not hasattr(torch.ops.aten, name):
            raise UnsupportedModel(
                self._refusal(f"`{name}_` is not supported in place").reason
            )
        with self:
            result = getattr(torch.ops.aten, name)(*args, **kwargs)
        meaning = self.meaning(result)
        if result is target:
            return target
        if result.shape == target.shape and name != "detach":
            target.copy_(result)
            self._writes[_storage(target)] += 1
        else:
            getattr(torch.ops.aten, f"{name}_")(*args, **kwargs)
        self.assign(target, meaning or self._refusal(f"`{name}_` is not supported"))
        return target

    def _rewriting(
        self, name: str, args: list[Any], kwargs: dict[str, Any]
    ) -> Callable[[], Any] | None:
        """The same result by simpler operations."""
        values = [it for it in map(self.meaning, args) if isinstance(it, Value)]
        if name in vocabulary.ACCUMULATING and self.meaning(args[0]):
            operation = getattr(torch.ops.aten, name)
            return lambda: (
                args[0] + operation(torch.zeros_like(args[0]), *args[1:], **kwargs)
            )
        is_pooled = any(value.layout.axis is None for value in values)
        simpler = vocabulary.rewriting(name, is_pooled, [*args[1:], *kwargs.values()])
        if simpler and not all(map(self._rules.is_tabulated, values)):
            return partial(simpler, *args, **kwargs)
        if name in ("max", "min") and len(args) == 2 and isinstance(args[1], Tensor):
            return partial(getattr(torch, f"{name}imum"), *args)
        if name in ("max", "amax") and len(values) == 1 and len(args) > 1:
            axes, keepdim = tree_leaves(args[1]), bool(args[2:] and args[2])
            if len(axes) != 1 or not isinstance(axes[0], int) or not args[0].dim():
                return None
            if args[0].shape[axes[0]] <= vocabulary.MOST_COMPARED:
                largest = partial(vocabulary.maximum_along, args[0], axes[0], keepdim)
                if name == "amax":
                    return largest
                return lambda: (largest(), args[0].argmax(axes[0], keepdim))
        return None

    def _interpret(
        self,
        func: Any,
        args: list[Any],
        kwargs: dict[str, Any],
        index: int,
        result: Tensor,
    ) -> Meaning:
        """The meaning of one of the operation's results."""
        name = func.overloadpacket.__name__
        count = vocabulary.values_read(name, len(args))
        leaves, structure = tree_flatten((args[:count], kwargs))
        operands = {
            i: it
            for i, it in enumerate(map(self.meaning, leaves))
            if isinstance(it, Value)
        }

        def call(tensors: list[Tensor]) -> Tensor:
            given = dict(zip(operands, tensors, strict=True))
            first, named = tree_unflatten(
                [given.get(*it) for it in enumerate(leaves)], structure
            )
            results: list[Tensor] = tree_leaves(func(*first, *args[count:], **named))
            return results[index]

        try:
            return self._rules.apply(name, call, list(operands.values()), result)
        except InexpressibleError as error:
            return self._refusal(
                str(error) or vocabulary.describe(name, [*args, *kwargs.values()])
            )

    def _refusal(self, reason: str) -> Refusal:
        return Refusal(f"in {self._modules[-1]}: {reason}" if self._modules else reason)


def _storage(tensor: Tensor) -> int:
    return tensor.untyped_storage().data_ptr() if tensor.layout == torch.strided else 0
