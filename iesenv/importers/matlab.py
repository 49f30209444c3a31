"""The numbers in a MATPOWER case file.

The file is never run. Its matrices are read, and so is the plain arithmetic with which distribution
cases convert kW and ohms further down. Any other statement is refused, as it could change them.
"""

import ast
import operator
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from iesenv.decoding import located
from iesenv.errors import InputError

#: The first columns of each matrix, by MATPOWER's names.
COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN".split(),  # noqa: SIM905
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN".split(),  # noqa: SIM905
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS".split(),  # noqa: SIM905
}
_CONSTANTS = {name: i + 1 for names in COLUMNS.values() for i, name in enumerate(names)}
_CONSTANTS |= {"PQ": 1, "PV": 2, "REF": 3, "NONE": 4}
_FUNCTIONS = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "tan": np.tan, "acos": np.arccos}
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_TOKEN = re.compile(r"""(?<![\w\])])'[^'\n]*'|"[^"\n]*"|[%#].*|\.\.\..*\n|[\[\]{}();\n]""")
_IGNORED = re.compile(r"define_constants|end|endfunction|\[[\w\s,~]*\]\s*=\s*idx_\w+(\(\))?")
_LONGEST_FORMULA = 500
_MOST_FORMULAS = 2000


def read_fields(text: str) -> dict[str, Any]:
    """The fields of the case. Those that are not numbers are None."""
    reader = _Reader()
    for line, statement in _statements(text):
        if statement == "return":
            break
        with located(f"line {line}"), np.errstate(all="ignore"):
            try:
                reader.take(statement)
            except InputError:
                raise
            except (SyntaxError, ValueError, LookupError, TypeError, ArithmeticError):
                raise InputError(
                    f"cannot follow '{statement.splitlines()[0]:.70}' without running the file. "
                    "Remove it, or write the case out with MATPOWER's savecase."
                ) from None
    prefix = f"{reader.struct}."
    return {k.removeprefix(prefix): v for k, v in reader.values.items() if k.startswith(prefix)}


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, and the line where it starts."""
    lines = text.split("\n")
    hidden = 0
    for i, content in enumerate(lines):
        hidden += content.strip() == "%{"
        if hidden:
            hidden -= content.strip() == "%}"
            lines[i] = ""
    text = "\n".join(lines) + "\n"
    pieces = []
    depth = 0
    done = 0
    line = 1
    start = 1
    for token in _TOKEN.finditer(text):
        mark = token[0]
        pieces.append(text[done : token.start()])
        done = token.end()
        line = line + mark.endswith("\n")
        depth += (mark in ("[", "{", "(")) - (mark in ("]", "}", ")"))
        if mark in (";", "\n") and depth <= 0:
            statement = "".join(pieces).strip()
            if statement:
                yield start, statement
            pieces = []
            start = line
        elif mark[0] not in "%#":
            pieces.append(" " if mark[0] == "." else mark)
    if depth:
        raise InputError(f"line {start}: a bracket is never closed. Is the file complete?")


class _Reader:
    def __init__(self) -> None:
        self.struct = "mpc"
        self.formulas = 0
        self.values: dict[str, Any] = _CONSTANTS | {"pi": np.pi, "Inf": np.inf}

    def take(self, statement: str) -> None:
        header = re.match(r"function\s+(\[|\w+)", statement)
        if header:
            if header[1] == "[":
                raise InputError("is in case format 1. Write it out with MATPOWER's savecase.")
            self.struct = header[1]
            return
        if _IGNORED.fullmatch(statement):
            return
        target, source = (side.strip() for side in statement.split("=", 1))
        name, bracket, _ = (piece.strip() for piece in target.partition("("))
        if not re.fullmatch(r"[\w.]+", name):
            raise ValueError(name)
        owner, _, field = name.partition(".")
        if owner == self.struct and field and field not in (*COLUMNS, "baseMVA"):
            self.values[name] = None
        elif bracket:
            rows, columns = self._indices(self._parse(target))
            self.values[name][rows, columns] = self._evaluate(self._parse(source))
        elif source.startswith("[") and source.endswith("]"):
            self.values[name] = self._matrix(name, source[1:-1])
        else:
            self.values[name] = np.array(self._evaluate(self._parse(source)), dtype=float)

    def _matrix(self, name: str, body: str) -> np.ndarray:
        lines = [line.replace(",", " ").split() for line in re.split("[;\n]", body)]
        rows = [cells for cells in lines if cells]
        for i, row in enumerate(rows):
            if len(row) != len(rows[0]):
                raise InputError(
                    f"{name}: row {i + 1} has {len(row)} values, but row 1 has {len(rows[0])}. "
                    "Give each row the same number."
                )
        numbers = {cell: self._cell(cell) for cell in {cell for row in rows for cell in row}}
        return np.array([[numbers[cell] for cell in row] for row in rows], ndmin=2)

    def _cell(self, cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            return float(self._evaluate(self._parse(cell)))

    def _parse(self, formula: str) -> Any:
        """The syntax tree of a formula, respelt as a Python expression. It is never compiled."""
        self.formulas += 1
        # MATLAB and Python read a^b^c in opposite directions.
        chained = re.search(r"\^[-+\w. ]+\^", formula)
        if len(formula) > _LONGEST_FORMULA or self.formulas > _MOST_FORMULAS or chained:
            raise ValueError(formula)
        formula = re.sub(r"\[[\w\s]*\]", lambda m: f"[{','.join(m[0][1:-1].split())}]", formula)
        formula = re.sub(r"\.([*/^])", r"\1", formula).replace("^", "**").replace(":", "...")
        return ast.parse(formula, mode="eval").body

    def _evaluate(self, node: Any) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Name() | ast.Attribute():
                return self.values[ast.unparse(node)] + 0.0
            case ast.List(elts=items):
                return np.array([float(self._evaluate(item)) for item in items])
            case ast.UnaryOp():
                return _OPERATORS[type(node.op)](self._evaluate(node.operand))
            case ast.BinOp():
                left = self._evaluate(node.left)
                right = self._evaluate(node.right)
                if np.size(left) > 1 and np.size(right) > 1 and left.shape != right.shape:
                    raise ValueError(node)
                return _OPERATORS[type(node.op)](left, right)
            case ast.Call(func=ast.Name(id=name), args=[argument]):
                return _FUNCTIONS[name](self._evaluate(argument))
            case ast.Call():
                found = self.values[ast.unparse(node.func)][self._indices(node)]
                return found.flat[0] if found.size == 1 else found
        raise ValueError(node)

    def _indices(self, call: Any) -> tuple[np.ndarray, ...]:
        """The rows and columns that `matrix(rows, columns)` selects."""
        if not isinstance(call, ast.Call):
            raise ValueError(call)
        chosen = []
        for argument, size in zip(
            call.args, np.shape(self.values[ast.unparse(call.func)]), strict=True
        ):
            everything = isinstance(argument, ast.Constant) and argument.value is ...
            numbers = np.arange(1, size + 1) if everything else np.ravel(self._evaluate(argument))
            if (numbers < 1).any() or (numbers % 1).any() or len(numbers) > size:
                raise ValueError(call)
            chosen.append(numbers.astype(int) - 1)
        return np.ix_(*chosen)
