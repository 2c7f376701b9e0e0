"""Running a copy of the user's model on one molecule."""

import copy
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, nn
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_map

from molbranch.convert.errors import UnsupportedModel

Call = Callable[[Any, Any], Any]
NARROW = (torch.float32, torch.float16, torch.bfloat16)


def widen(value: Any) -> Any:
    """The value in double precision, where even a slight misreading shows."""
    if isinstance(value, Tensor):
        return value.double() if value.dtype in NARROW else value
    return (
        torch.float64 if isinstance(value, torch.dtype) and value in NARROW else value
    )


class Widened(TorchDispatchMode):
    """Keeps a model in double precision whatever it casts to, and lists its operations."""

    def __init__(self) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self.steps: list[str] = []

    def __torch_dispatch__(
        self, func: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        self.steps.append(func.overloadpacket.__name__)
        args = [
            tree_map(widen, it) if isinstance(it, list) else widen(it) for it in args
        ]
        return self.execute(
            func, args, {key: widen(it) for key, it in (kwargs or {}).items()}
        )

    def execute(self, func: Any, args: list[Any], kwargs: dict[str, Any]) -> Any:
        return func(*args, **kwargs)


class Runner:
    def __init__(self, model: nn.Module, call: Call | None) -> None:
        if not isinstance(model, nn.Module):
            raise TypeError(
                f"the model must be a torch.nn.Module, not {type(model).__name__}"
            )
        # This is what `torch.compile` wraps.
        model = getattr(model, "_orig_mod", model)
        if any(
            isinstance(module, torch.jit.ScriptModule) for module in model.modules()
        ):
            raise UnsupportedModel(
                "the model is in TorchScript; pass the module it was made from"
            )
        # `deepcopy` refuses a tensor that a training step left behind with its history.
        kept = (it for module in model.modules() for it in vars(module).values())
        detached = {
            id(it): it.detach().clone() for it in kept if isinstance(it, Tensor)
        }
        self._plain = copy.deepcopy(model, detached).cpu().eval()
        self.double = copy.deepcopy(self._plain).double()
        self._call = call or _call_by_signature

    def run_plain(self, data: Any) -> Tensor:
        """The model in its own precision."""
        with torch.no_grad():
            return _values(self._call(self._plain, data.clone()))

    def run_double(self, data: Any, mode: Widened) -> Tensor:
        """`data` is from `prepare`. In inference mode, operations reach `mode` in one piece."""
        with _default_double(), torch.inference_mode(), mode:
            return _values(self._call(self.double, data))

    @staticmethod
    def prepare(data: Any) -> Any:
        return data.clone().apply(widen)


@contextmanager
def _default_double() -> Iterator[None]:
    before = torch.get_default_dtype()
    torch.set_default_dtype(torch.float64)
    try:
        yield
    finally:
        torch.set_default_dtype(before)


def _call_by_signature(model: Any, data: Any) -> Any:
    parameters = inspect.signature(model.forward).parameters.values()
    named = [
        it for it in parameters if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)
    ]
    # PyG's `Sequential` keeps its parameters' names to itself.
    listed = getattr(getattr(model, "signature", None), "param_dict", {})
    names = list(listed) or [it.name for it in named]
    required = list(listed) or [it.name for it in named if it.default is it.empty]
    if not names or (
        len(required) == 1 and required[0] not in {*data.keys()} - {"batch"}
    ):
        return model(data)
    missing = [name for name in required if name not in data]
    if missing:
        raise UnsupportedModel(
            f"`forward` takes `{missing[0]}`, which the featuriser does not give; "
            "pass call=lambda model, data: model(...)"
        )
    return model(**{name: data[name] for name in names if name in data})


def _values(result: Any) -> Tensor:
    if not isinstance(result, Tensor):
        raise UnsupportedModel(
            f"the model returns a {type(result).__name__}, not a tensor; "
            "pick the prediction with call=lambda model, data: model(...)[0]"
        )
    return result
