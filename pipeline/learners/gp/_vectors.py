"""Single-precision arithmetic on whole rows of a table, written as LLVM vector instructions.

Numba's own sin, cos, exp and log take one number at a time, and it vectorises a loop only when it can prove that
rows do not overlap. Here the vectors are explicit; LLVM splits them to fit any processor. Where single precision
cannot give a function's value the result is NaN, which removes the formula from the search.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from pipeline.learners.gp._compiling import intrinsic
from pipeline.learners.gp._language import NAMES
from pipeline.learners.terms import EXP_CAP

LANES = 16
MAX_ANGLE = 32768.0
MAX_EXPONENT = 87.0
BY_SECOND = len(NAMES)

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_INT, LANES)
# Adding this rounds a small number to a whole one, and leaves that in the sum's lowest bits.
_ROUNDER = 1.5 * 2**23


class _Vector:
    """LANES numbers in a register. Arithmetic on it emits instructions."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder = builder
        self.value = value

    def _operand(self, other: Any) -> Any:
        if isinstance(other, _Vector):
            return other.value
        if isinstance(other, ir.Value):
            first = self.builder.insert_element(_FLOATS(None), other, _INT(0))
            return self.builder.shuffle_vector(first, first, _INTS(None))
        return self.value.type([other if self.value.type == _INTS else float(other)] * LANES)

    def like(self, other: Any) -> "_Vector":
        return _Vector(self.builder, self._operand(other))

    def emit(self, instruction: str, other: Any, **options: Any) -> "_Vector":
        return _Vector(self.builder, getattr(self.builder, instruction)(self.value, self._operand(other), **options))

    def cast(self, instruction: str, kind: Any) -> "_Vector":
        return _Vector(self.builder, getattr(self.builder, instruction)(self.value, kind))

    def call(self, name: str, *others: Any) -> "_Vector":
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * (1 + len(others)))
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return _Vector(self.builder, self.builder.call(function, [self.value, *map(self._operand, others)]))

    def where(self, comparison: str, limit: float, then: Any, otherwise: Any) -> "_Vector":
        """Choose lane by lane. A comparison with NaN is false."""
        chosen = self.builder.fcmp_ordered(comparison, self.value, self._operand(limit))
        return _Vector(self.builder, self.builder.select(chosen, self._operand(then), self._operand(otherwise)))

    def times_plus(self, factor: Any, term: Any) -> "_Vector":
        return self.call("fmuladd", factor, term)

    def total(self) -> Any:
        """Add the lanes in a fixed order."""
        folded = self
        half = LANES // 2
        while half:
            turned = _INTS([(lane + half) % LANES for lane in range(LANES)])
            folded += _Vector(self.builder, self.builder.shuffle_vector(folded.value, folded.value, turned))
            half //= 2
        return self.builder.fpext(self.builder.extract_element(folded.value, _INT(0)), ir.DoubleType())

    def __add__(self, other: Any) -> "_Vector":
        return self.emit("fadd", other)

    def __sub__(self, other: Any) -> "_Vector":
        return self.emit("fsub", other)

    def __mul__(self, other: Any) -> "_Vector":
        return self.emit("fmul", other)

    def __truediv__(self, other: Any) -> "_Vector":
        return self.emit("fdiv", other)

    def __abs__(self) -> "_Vector":
        return self.call("fabs")


def _polynomial(x: _Vector, function: Callable[..., Any], degree: int, low: float, high: float) -> _Vector:
    """Approximate a function on an interval by the polynomial through its Chebyshev points."""
    fitted = np.polynomial.Chebyshev.interpolate(function, degree, domain=[low, high])
    *rest, highest = fitted.convert(kind=np.polynomial.Polynomial).coef
    result = x.like(highest)
    for coefficient in reversed(rest):
        result = result.times_plus(x, coefficient)
    return result


def _remainder(x: _Vector, count: _Vector, period: float, pieces: int) -> _Vector:
    """Return x - count * period. The period goes in short pieces, whose products are exact (Cody and Waite)."""
    for left in reversed(range(pieces)):
        fraction, exponent = math.frexp(period)
        piece = math.ldexp(round(fraction * 2**9), exponent - 9) if left else period
        x = count.times_plus(-piece, x)
        period = period - piece
    return x


def _wave(x: _Vector, cosine: bool) -> _Vector:
    """Return sin x or cos x from the sine of the distance to the nearest zero."""
    rounded = x.times_plus(1 / math.pi, 0.5) + _ROUNDER if cosine else x.times_plus(1 / math.pi, _ROUNDER)
    count = rounded - _ROUNDER
    angle = _remainder(x, count - 0.5 if cosine else count, math.pi, 3)
    square = angle * angle
    series = _polynomial(square, lambda s: (np.sinc(np.sqrt(s) / np.pi) - 1) / s, 3, 0, 2.48)
    sine = (angle * square).times_plus(series, angle)
    sign = rounded.cast("bitcast", _INTS).emit("shl", 31)
    return abs(x).where("<=", MAX_ANGLE, sine.cast("bitcast", _INTS).emit("xor", sign).cast("bitcast", _FLOATS), np.nan)


def _exp(x: _Vector) -> _Vector:
    rounded = x.times_plus(1 / math.log(2), _ROUNDER)
    rest = _remainder(x, rounded - _ROUNDER, math.log(2), 2)
    series = _polynomial(rest, lambda r: np.expm1(r) / r, 5, -0.35, 0.35).times_plus(rest, 1)
    power = rounded.cast("bitcast", _INTS).emit("shl", 23)
    result = series.cast("bitcast", _INTS).emit("add", power).cast("bitcast", _FLOATS)
    return abs(x).where("<=", MAX_EXPONENT, result, np.nan)


def _log(x: _Vector) -> _Vector:
    """Return the logarithm of a positive x, split into a power of two and a factor between √½ and √2."""
    bits = x.cast("bitcast", _INTS)
    power = bits.emit("sub", int(np.float32(0.5**0.5).view(np.int32))).emit("ashr", 23)
    rest = bits.emit("sub", power.emit("shl", 23)).cast("bitcast", _FLOATS) - 1
    series = _polynomial(rest, lambda r: np.log1p(r) / r, 8, 0.5**0.5 - 1, 2**0.5 - 1)
    result = power.cast("sitofp", _FLOATS).times_plus(math.log(2), series * rest)
    return x.where(">=", float(np.finfo(np.float32).tiny), x.where("<", np.inf, result, np.nan), np.nan)


_FUNCTIONS: dict[str, Callable[[_Vector, _Vector], _Vector]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: b.where("==", 0, 1, a / b),
    "sin": lambda a, _: _wave(a, cosine=False),
    "cos": lambda a, _: _wave(a, cosine=True),
    "exp": lambda a, _: _exp(a),
    "rlog": lambda a, _: a.where("==", 0, 0, _log(abs(a))),
    "pexp": lambda a, _: _exp(a.where(">", EXP_CAP, EXP_CAP, a)),
    "plog": lambda a, _: a.where("<=", 0, 1, _log(a)),
    "psqrt": lambda a, _: abs(a).call("sqrt"),
}

# The derivatives of f(a, b) by its first argument, and below by its second. A protected value has none.
_BY_FIRST: dict[str, Callable[[_Vector, _Vector, _Vector], Any]] = {
    "add": lambda a, b, f: 1,
    "sub": lambda a, b, f: 1,
    "mul": lambda a, b, f: b,
    "div": lambda a, b, f: b.where("==", 0, 0, b.like(1) / b),
    "sin": lambda a, b, f: _wave(a, cosine=True),
    "cos": lambda a, b, f: _wave(a, cosine=False) * -1,
    "exp": lambda a, b, f: f,
    "rlog": lambda a, b, f: a.where("==", 0, 0, a.like(1) / a),
    "pexp": lambda a, b, f: a.where(">", EXP_CAP, 0, f),
    "plog": lambda a, b, f: a.where("<=", 0, 0, a.like(1) / a),
    "psqrt": lambda a, b, f: a.where("==", 0, 0, f / (a + a)),
}
_BY_SECOND: dict[str, Callable[[_Vector, _Vector, _Vector], Any]] = {
    "add": lambda a, b, f: 1,
    "sub": lambda a, b, f: -1,
    "mul": lambda a, b, f: a,
    "div": lambda a, b, f: b.where("==", 0, 0, f / b * -1),
}


class _Table:
    """A call's first argument: a C-ordered float32 table whose width is a multiple of LANES."""

    def __init__(self, context: Any, builder: Any, signature: Any, table: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, table)
        self.builder = builder
        self.data = array.data
        self.width = builder.extract_value(array.shape, 1)

    def _start(self, row: Any) -> Any:
        return self.builder.gep(self.data, [self.builder.mul(row, self.width)])

    def _sweep(self, rows: Sequence[Any], step: Callable[..., None]) -> None:
        starts = [self.builder.bitcast(self._start(row), _FLOATS.as_pointer()) for row in rows]
        with cgutils.for_range(self.builder, self.builder.udiv(self.width, self.width.type(LANES))) as loop:
            step(*[self.builder.gep(start, [loop.index]) for start in starts])
            body = self.builder.block
        # Unrolled loops run no faster here, and take several times as long to compile.
        module = self.builder.module
        marks = ir.MDValue(module, [module.add_metadata(["llvm.loop.unroll.disable"])], str(len(module.metadata)))
        marks.operands = (marks, *marks.operands)
        body.terminator.set_metadata("llvm.loop", marks)

    def _load(self, places: Sequence[Any]) -> list[_Vector]:
        return [_Vector(self.builder, self.builder.load(place, align=4)) for place in places]

    def store(self, out: Any, function: Callable[..., _Vector], rows: Sequence[Any]) -> None:
        """Set a row to a function of other rows."""
        self._sweep([out, *rows], lambda to, *places: self.builder.store(function(*self._load(places)).value, to, 4))

    def store_case(self, case: Any, out: Any, functions: Sequence[Callable[..., _Vector]], rows: Sequence[Any]) -> None:
        """Set a row to the function of other rows whose place in `functions` is `case`."""
        done = self.builder.append_basic_block()
        switch = self.builder.switch(case, done)
        for number, function in enumerate(functions):
            block = self.builder.append_basic_block()
            switch.add_case(number, block)
            self.builder.position_at_end(block)
            self.store(out, function, rows)
            self.builder.branch(done)
        self.builder.position_at_end(done)

    def sums(self, count: int, terms: Callable[..., Sequence[_Vector]], rows: Sequence[Any]) -> list[Any]:
        """Return the sums along the table of `count` functions of rows."""
        totals = [cgutils.alloca_once_value(self.builder, _FLOATS(None)) for _ in range(count)]

        def step(*places: Any) -> None:
            for place, total, term in zip(totals, self._load(totals), terms(*self._load(places)), strict=True):
                self.builder.store((total + term).value, place)

        self._sweep(rows, step)
        return [total.total() for total in self._load(totals)]


def _operation(*kinds: Any, sums: int = 0) -> Callable[[Callable[..., Any]], Any]:
    """Let compiled code call a function that emits instructions, with a table and further arguments of these kinds."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            table = _Table(context, builder, signature, arguments[0])
            totals = emit(table, *cgutils.unpack_tuple(builder, arguments[1]))
            return context.make_tuple(builder, signature.return_type, totals) if sums else None

        result = types.UniTuple(types.float64, sums) if sums else types.void
        return intrinsic(lambda _, table, *rest: (result(table, types.StarArgTuple(kinds)), generate))

    return decorate


@_operation(*[types.intp] * 4)
def apply(table: _Table, code: Any, out: Any, a: Any, b: Any) -> None:
    """Set row `out` to the function with this code of rows `a` and `b`. It may be one of them."""
    table.store_case(code, out, [_FUNCTIONS[name] for name in NAMES], [a, b])


@_operation(*[types.intp] * 6)
def chain(table: _Table, rule: Any, out: Any, outer: Any, a: Any, b: Any, f: Any) -> None:
    """Apply the chain rule: set row `out` to row `outer` times a derivative of a function.

    Rows `a`, `b` and `f` hold its arguments and value. `rule` is its code, plus BY_SECOND if `b` is what varies.
    """
    derivatives = [group[name] for group in (_BY_FIRST, _BY_SECOND) for name in NAMES if name in group]
    rules = [lambda outer, *rows, derivative=derivative: outer * derivative(*rows) for derivative in derivatives]
    table.store_case(rule, out, rules, [outer, a, b, f])


@_operation(types.intp, types.float32)
def fill(table: _Table, out: Any, value: Any) -> None:
    """Set row `out` to one value."""
    table.store(out, lambda old: old.like(value), [out])


@_operation(*[types.intp] * 3, types.float32, sums=3)
def moments(table: _Table, weight: Any, a: Any, b: Any, origin: Any) -> list[Any]:
    """Return the weighted sums of d, d² and d b, where d is row `a` less `origin`."""
    return table.sums(3, lambda w, a, b: [wd := w * (d := a - origin), wd * d, wd * b], [weight, a, b])


@_operation(*[types.intp] * 3, sums=1)
def product(table: _Table, weight: Any, a: Any, b: Any) -> list[Any]:
    """Return the weighted sum of a b."""
    return table.sums(1, lambda w, a, b: [w * a * b], [weight, a, b])


@_operation(*[types.intp] * 5, sums=4)
def product_moments(table: _Table, weight: Any, *rows: Any) -> list[Any]:
    """Return the weighted sums of p, p², p c and p d, for rows a, b, c and d, where p is a b."""
    return table.sums(4, lambda w, a, b, c, d: [wp := w * (p := a * b), wp * p, wp * c, wp * d], [weight, *rows])


@_operation(*[types.intp] * 3, types.float32, types.float32, sums=1)
def misfit(table: _Table, weight: Any, a: Any, b: Any, slope: Any, intercept: Any) -> list[Any]:
    """Return the weighted sum of (slope a + intercept - b)²."""
    return table.sums(1, lambda w, a, b: [w * (error := a.times_plus(slope, intercept) - b) * error], [weight, a, b])
