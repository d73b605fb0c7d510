"""Formulas typed as text. The syntax tree is walked against a whitelist; nothing is executed."""

import ast
import functools
import re
import reprlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

MAX_LENGTH = 4000
MAX_DEPTH = 50
MAX_EXPONENT = 1000

_CONSTANTS = {"pi": np.pi, "e": np.e}
_UFUNCS = "sin cos tan sinh cosh tanh exp log log2 log10 sqrt abs sign floor ceil hypot mod"
_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in _UFUNCS.split()},
    **{
        prefix + name: getattr(np, "arc" + name)
        for prefix in ("a", "arc")
        for name in ("sin", "cos", "tan", "tan2")
    },
    "min": np.minimum,
    "max": np.maximum,
    "radians": np.radians,
    "where": np.where,
}
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_CHAINED = (ast.Add, ast.Sub, ast.Mult, ast.Div)
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "×": "*", "π": "pi", "θ": "theta", "\xa0": " "})

_MODULE = re.compile(r"(?<![\w.])(np|numpy|math)\.(?=[a-z])")  # np.sin is sin
_NUMPY_NAMES = {"deg2rad": "radians", "minimum": "min", "maximum": "max", "absolute": "abs"}
_DEGREES = re.compile(r"([\d.]+)\s*(°|º|deg)")
_NO_STAR = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)\s*(?!e[-+]?\d)([a-z]\w*|\()")

# A number, or a function of the variables' values.
_Term = float | Callable[[tuple[Any, ...]], Any]


@dataclass(frozen=True, repr=False)
class Formula:
    """A formula as a function of arrays. It keeps only its text, so it pickles."""

    text: str
    variables: tuple[str, ...]

    def __call__(self, *values: Any) -> Any:
        with np.errstate(all="ignore"):  # The callers refuse results that are not finite.
            return _value(_compile(self.text, self.variables), values)

    def check_finite(self, name: str, result: Any, values: tuple[Any, ...]) -> None:
        """Refuse a result of this formula that is not finite, and say where."""
        if not (good := np.broadcast_to(np.isfinite(result), values[0].shape)).all():
            pairs = zip(self.variables, values, strict=True)
            where = ", ".join(f"{variable} = {value[~good][0]:g}" for variable, value in pairs)
            quotient = re.search(r"a(rc)?tan\s*\(.*/", self.text)
            hint = ". For atan(y/x), write atan2(y, x), which has no 0/0" if quotient else ""
            raise ValueError(f"{name} must be finite, but {self!r} is not at {where}{hint}")

    def __repr__(self) -> str:
        return repr(self.text)


def parse(name: str, text: str, variables: tuple[str, ...] = ()) -> float | Formula:
    """Return the number that `text` spells or, if it uses `variables`, the function."""
    try:
        term = _compile(text, variables)
    except ValueError as error:
        raise ValueError(f"{name}: cannot read {reprlib.repr(text)}: {error}") from None
    return Formula(str(text), variables) if callable(term) else term


@functools.lru_cache(maxsize=64)
def _compile(text: str, variables: tuple[str, ...]) -> _Term:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a formula has at most {MAX_LENGTH} characters")
    if "#" in text:
        raise ValueError("'#' is not allowed in a formula")
    text = _MODULE.sub("", " ".join(text.translate(_SPELLINGS).split()))
    if found := _DEGREES.search(text):
        raise ValueError(f"angles are radians: write radians({found[1]})")
    if found := _NO_STAR.search(text):
        raise ValueError(f"write {found[1]}*{found[2]} (a formula looks like 2*sin(pi/6)^2)")
    try:
        tree = ast.parse(text, mode="eval")
    except (RecursionError, MemoryError):
        raise ValueError("it is nested too deeply") from None
    except SyntaxError as error:
        raise ValueError(f"{error.msg} (a formula looks like 2*sin(pi/6)^2)") from None
    return _walk(tree.body, variables, MAX_DEPTH)


def _walk(node: ast.expr, variables: tuple[str, ...], depth: int) -> _Term:
    """Turn a node of the syntax tree into a number or a function, or refuse it."""
    if depth == 0:
        raise ValueError(f"it is nested too deeply (more than {MAX_DEPTH} levels)")
    chained = isinstance(node, ast.BinOp) and type(node.op) in _CHAINED
    match node:
        case ast.Constant(int() | float() as value) if not isinstance(value, bool):
            return _finite(float(str(value)))  # Through text, a huge integer becomes inf.
        case ast.Name(name) if name in variables:
            position = variables.index(name)
            return lambda values: values[position]
        case ast.Name(name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.Name(name):
            known = ", ".join([*variables, *_CONSTANTS])
            raise ValueError(f"unknown name {name!r}; the names are {known}")
        case ast.BinOp() if chained:
            function, operands = _chain(node)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            function = _OPERATORS[type(op)]
            operands = [operand]
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
            type(op) in _OPERATORS
        ):
            function = _OPERATORS[type(op)]
            operands = [left, right]
        case ast.Call(ast.Name(name), operands, []) if _NUMPY_NAMES.get(name, name) in _FUNCTIONS:
            function = _FUNCTIONS[_NUMPY_NAMES.get(name, name)]
            needed = 3 if name == "where" else function.nin
            if len(operands) != needed:
                raise ValueError(f"{name} takes {needed} argument(s), got {len(operands)}")
        case ast.Call(ast.Name(name), _, []):
            raise ValueError(f"unknown function {name!r}; there are {', '.join(_FUNCTIONS)}")
        case ast.Tuple():
            raise ValueError("write decimals with a point, not a comma")
        case _:
            raise ValueError(
                "only numbers, names, + - * / % ^ < > and calls like sin(…) are allowed"
            )

    terms = [_walk(operand, variables, depth - 1) for operand in operands]
    if function is np.power and not callable(terms[1]) and abs(terms[1]) > MAX_EXPONENT:
        raise ValueError(f"the power {terms[1]:g} is too large (at most {MAX_EXPONENT})")

    def apply(values: tuple[Any, ...]) -> Any:
        each = (_value(term, values) for term in terms)  # one at a time, to spare memory
        return np.asarray(function(each) if chained else function(*each), dtype=float)

    if any(map(callable, terms)):
        return apply
    with np.errstate(all="ignore"):
        return _finite(float(apply(())))


def _chain(node: ast.expr) -> tuple[Any, list[ast.expr]]:
    """Make a + b - c + ... one function of all its operands, which Python's tree would nest."""
    operators = []
    operands = []
    while isinstance(node, ast.BinOp) and type(node.op) in _CHAINED:
        operators.append(_OPERATORS[type(node.op)])
        operands.append(node.right)
        node = node.left

    def in_turn(values: Iterator[Any]) -> Any:
        total = next(values)
        for operator, value in zip(reversed(operators), values, strict=True):
            total = operator(total, value)
        return total

    return in_turn, [node, *reversed(operands)]


def _value(term: _Term, values: tuple[Any, ...]) -> Any:
    return term(values) if callable(term) else term


def _finite(value: float) -> float:
    if not np.isfinite(value):
        raise ValueError(f"it gives {value}: a number is too large or undefined")
    return value
