"""Values that are typed beside a slider, or into a box for a number.

The browser sends us the text, so that it means what it does on the command line, such as pi/2.
"""

import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

import ipywidgets as widgets
import numpy as np

from .._utils import formula

_START = "<start>"  # stands for a start that is no number and no text, such as an array


class StepSlider(widgets.SelectionSlider):
    """A slider over some values, which starts at exactly `start`, and takes any typed number.

    A plain slider would move both into its range and onto a step, and holds only numbers. Its
    `value` is infinite where the value is None.
    """

    def __init__(self, label: str, start: Any, values: Iterable[Any]) -> None:
        self._start = start
        self._first: Any = start if isinstance(start, numbers.Real | str) else _START
        if start is None:
            self._first = math.inf
        steps = [math.inf if v is None else v for v in np.asarray(list(values)).tolist()]
        self._steps = _with(steps, self._first)
        super().__init__(options=self._labelled(self._steps), value=self._first, description=label)

    def get_interact_value(self) -> Any:
        return {math.inf: None, _START: self._start}.get(self.value, self.value)

    def move_to(self, value: float) -> None:
        """Take any number. It borrows the nearest step, since a browser cannot add one."""
        value = next((v for v in self._steps if _is_finite(v) and math.isclose(v, value)), value)
        spare = [v for v in self._steps if _is_finite(v) and v != self._first]
        nearest = min(spare, key=lambda v: abs(v - value), default=None)
        others = [v for v in self._steps if v != nearest]
        with self.hold_sync():
            self.options = self._labelled(
                self._steps if value in self._steps else _with(others, value)
            )
            self.value = value

    def _labelled(self, steps: list[Any]) -> list[tuple[str, Any]]:
        special = {math.inf: "none", _START: str(self._start)}
        return [(special.get(v, f"{v:.3g}" if isinstance(v, float) else str(v)), v) for v in steps]


def _with(steps: list[Any], new: Any) -> list[Any]:
    """Return the steps with one more, in its order if it is a number, and otherwise first."""
    if not _is_finite(new):
        return steps if new in steps else [new, *steps]
    finite = [v for v in steps if _is_finite(v)]
    kept = [v for v in finite if not math.isclose(v, new)]
    in_order = sorted([*kept, new], reverse=finite[:1] > finite[-1:])
    return [*(v for v in steps if not _is_finite(v)), *in_order]


def _is_finite(step: Any) -> bool:
    return isinstance(step, numbers.Real) and step != math.inf


def with_decimal_points(text: str) -> str:
    """Turn decimal commas into points. Between brackets, a comma separates arguments."""
    return text if "(" in text else re.sub(r"(?<=\d),(?=\d)", ".", text)


def enter(control: Any, text: str) -> None:
    """Give a control the nearest value to the text that it can hold, or raise a ValueError."""
    is_a_range = isinstance(control.value, tuple)
    texts = text.split("–") if is_a_range else [text]
    if is_a_range and len(texts) != 2:
        raise ValueError(f"{control.description} takes two values with – between them")
    read = _option if hasattr(control, "options") else _number_in_range
    values = [read(control, each.strip()) for each in texts]
    set_value(control, tuple(sorted(values)) if is_a_range else values[0])


def set_value(control: Any, value: Any) -> None:
    if isinstance(control, StepSlider) and _is_finite(value):
        control.move_to(value)
    else:
        control.value = value


def _option(slider: Any, text: str) -> Any:
    """Return the step of a slider that has this label or this value."""
    steps = dict(zip(map(str.lower, slider._options_labels), slider._options_values, strict=True))
    if text.lower() in steps:
        return steps[text.lower()]
    value = _number(slider, text, all(isinstance(v, int) for v in steps.values()))
    if not isinstance(slider, StepSlider) and value not in slider._options_values:
        raise ValueError(f"{slider.description} has no step at {text}")
    return value


def _number_in_range(control: Any, text: str) -> float:
    is_whole = isinstance(np.ravel(control.value)[0], np.integer)
    value = _number(control, text, is_whole)
    if isinstance(control, widgets.FloatLogSlider):
        return min(max(value, control.base**control.min), control.base**control.max)
    if hasattr(control, "readout") and control.step:  # A slider can stand only on its steps.
        value = round(control.min + control.step * round((value - control.min) / control.step), 12)
    return min(max(value, getattr(control, "min", value)), getattr(control, "max", value))


def _number(control: Any, text: str, is_whole: bool) -> Any:
    if is_whole and text.isdecimal():
        return int(text)  # exactly, however long a seed is
    value = formula.parse(control.description, text if is_whole else with_decimal_points(text))
    assert isinstance(value, float)  # There are no variables.
    if is_whole and not value.is_integer():
        raise ValueError(f"{control.description} must be a whole number, got {text}")
    return int(value) if is_whole else value
