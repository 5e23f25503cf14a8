"""The methods through which a block does more than step."""

from collections.abc import Callable
from typing import Any, TypeVar

Method = TypeVar("Method", bound=Callable[..., Any])
_HOOKS = (
    *("derive", "retune", "first_output", "verdict", "explain_fault", "explain_loss"),
    *("ports", "resampling", "draw_samples", "keep_samples", "stages", "wire"),
)


def hook(method: Method) -> Method:
    """Mark a method of your block for bdfreq to call. An unmarked one of that name is your own.

    - ``derive(self, given)`` returns the parameters by name, with those left at None filled in.
    - ``retune(self)`` works out what follows from the parameters. It runs after `begin`, and
      whenever a live parameter changes.
    - ``first_output(self, *inputs)`` returns the outputs before the first tick.
    - ``verdict(self)`` runs when the run ends. It may return a warning or its text.
    - ``explain_fault(self, sample)`` may say why the output is NaN at that sample, counted from 0.
    - ``explain_loss(self, loss, advice)`` may say why an estimator has lost its signal.
    - ``ports(self, given)`` returns the names of the inputs and of the outputs.
    - ``resampling(self)`` returns (n, 1) if one step in n counts, or (1, n) if a step gives n.
    - ``draw_samples(self, first, count)`` returns a source's samples, which its `step` then gets.
    - ``keep_samples(self, rows)`` takes a sink's samples, with a column for each channel.
    - ``stages(self)`` names methods that `step` only chains, each on the last one's results. A
      frame gets a loop for each, so that one without a memory can take several samples at once.
    - ``wire(self, inside, clock, inputs, outputs, given)`` draws a `WiredBlock`'s inside.

    Each runs in Python, and refuses by raising ValueError with the cause and the cure.
    """
    if method.__name__ not in _HOOKS:
        raise ValueError(f"there is no hook {method.__name__!r}; choose from {', '.join(_HOOKS)}")
    method.is_hook = True  # type: ignore[attr-defined]
    return method


def find_hook(kind: type, name: str) -> Callable[..., Any] | None:
    for base in kind.__mro__:
        if name in base.__dict__ and getattr(base.__dict__[name], "is_hook", None) is True:
            return base.__dict__[name]
    return None


def call_hook(block: Any, name: str, *arguments: Any, default: Any = None) -> Any:
    method = find_hook(type(block), name)
    return default if method is None else method(block, *arguments)
