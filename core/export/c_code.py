"""A routine in C: a loop for each stage, in which every sum is taken a term at a time."""

import re
from collections import Counter
from collections.abc import Iterator
from textwrap import indent

from .step import CALLS, LOOK_UP, Equation, Routine, Step, spelled


def c_fields(step: Step, real: str) -> dict[str, tuple[str, str]]:
    """The size and meaning of each member of the state. In float, a running sum has a carry."""
    fields = {}
    for name, remark in step.fields.items():
        fields[name] = step.signals[name], remark
        if real == "float" and name in ("p", "z"):
            fields[f"{name}_carry"] = step.signals[name], f"what rounding has kept from {name}"
    return fields


def in_c(routine: Routine, step: Step, p: str, real: str) -> Iterator[str]:
    """The statements of a function. `p` is the prefix, and `real` is 'double' or 'float'."""
    zero, most = ("0.0f", "FLT_MAX") if real == "float" else ("0.0", "DBL_MAX")
    words = {"0": zero, "1": "1", "inf": most, "or": "||", "and": "&&", "not": "!"}
    words |= {name: f"{p}_{name}" for name in ("clip", "within", "whole_turns")}
    words |= {"sum": "sum", "dt": "dt" if "dt" in routine.arguments else f"{p.upper()}_DT"}
    outer = {*routine.arguments, routine.result, *step.fields, *CALLS}
    uses = Counter(name for stage in routine.stages for name in stage.names)
    # A local that only one stage uses needs no array.
    arrays = [k for k, size in step.signals.items() if size and uses[k] > 1 and k not in outer]
    known = {*outer, *arrays, *routine.counts}

    def entry(text: str, index: str = "i") -> str:
        def signal(name: str) -> str:
            if name in step.views:
                whole, start, onward = step.views[name]
                return f"{whole}[{index + f' + {start}' * bool(start) if onward else start}]"
            if name in step.shapes:
                table = f"{name}_now" if name in step.scheduled else f"{p}_{name}"
                return table + f"[{index}]" * bool(step.shapes[name])
            array = step.signals[name] and name in {*outer, *arrays}
            return "state->" * (name in step.fields) + name + f"[{index}]" * bool(array)

        text = re.sub(r"abs\((.*?)\) < (\w+)", r"within(\1, \2)", text)
        return spelled(text, words, signal).replace(" ||", "\n    ||").replace("! ", "!")

    def each(index: str, size: str) -> str:
        return f"for (int {index} = 0; {index} < {p.upper()}_{size.upper()}; {index}++)"

    def look_up(variable: str) -> Iterator[str]:
        yield f"{real} share;"
        yield f"const int row = {p}_locate({variable}, &share);"
        for name in routine.scheduled:
            sizes = dict(zip("ij", step.shapes[name], strict=False))
            at, table = "".join(f"[{index}]" for index in sizes), f"&{p}_{step.stored(name)}"
            shape = "".join(f"[{p.upper()}_{size.upper()}]" for size in sizes.values())
            yield f"{real} {name}_now{shape};"
            yield " ".join(each(index, size) for index, size in sizes.items())
            rows = f"{table}[row]{at}, {table}[row + 1]{at}"
            yield f"    {name}_now{at} = {p}_between({rows}, share);"

    def statements(equation: Equation, new: bool) -> Iterator[str]:
        target, adds, value, products, unless = equation
        name, kind = entry(target), ("const int " if " < " in value else f"{real} ") * new
        if target in CALLS:
            yield f"{p}_{target}({', '.join(['state', *step.passed(target)])});"
        elif target == LOOK_UP:
            yield from look_up(value)
        elif unless == "unwound":
            yield f"{each('j', 'inputs')} // anti-windup"
            yield f"    if (excess[j] * {entry('Ki', 'j')}[i] * {name} < {zero}) {name} = {zero};"
        elif unless:
            holds = entry(f"({unless})" if re.search(" (or|and|<=) ", unless) else unless)
            yield f"if (!{holds}) {name}" + ("++;" if adds else f" = {entry(value)};")
        elif adds and real == "float":
            yield f"{p}_add(&{name}, &state->{target}_carry[i], {entry(value)});"
        elif target in step.fields and (step.signals | step.shapes).get(value) and not adds:
            yield f"((volatile {real} *)state->{target})[i] = {entry(value)}; // no memcpy"
        elif products and not new:
            yield from statements(equation._replace(target="sum"), True)
            yield f"{name} = sum;"
        else:
            yield f"{kind}{name} {'+' * adds}= {entry(value or '0')};"
            for sign, table, vector in products:
                product = f"{entry(table)}[j] * {entry(vector, 'j')}"
                yield f"{each('j', step.shapes[table][1])} {name} {sign or '+'}= {product};"

    yield from (f"{real} {k}[{p.upper()}_{step.signals[k].upper()}];" for k in arrays)
    yield from (f"int {name} = 0;" for name in routine.counts)
    yield from (f"(void){name};" for name in routine.idle)
    for size, when, remark, equations, _ in routine.stages:
        lines: list[str] = []
        for equation in equations:
            lines += statements(equation, equation.target not in known)
            known.add(equation.target)
        for head in [each("i", size)] * bool(size) + [f"if ({entry(when)})"] * bool(when):
            body = indent("\n".join(lines), "    ")
            lines = [f"{head} {{", body, "}"] if lines[1:] else [f"{head} {lines[0]}"]
        yield from ["", f"// {remark}"] * bool(remark) + lines
    yield from [f"return {routine.result};"] * (routine.result in routine.counts)
