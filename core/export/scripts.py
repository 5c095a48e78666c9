"""A routine in Python and in MATLAB, which assign a whole vector at a time."""

from collections.abc import Iterator

from .step import Equation, Routine, Step, spelled


def in_python(routine: Routine, step: Step) -> Iterator[str]:
    """The statements of a function."""
    words = {"0": "0.0", "inf": "_INF", "or": "or", "abs": "abs", "clip": "_clip"}
    words["unwound"] = "_unwound(excess, i, error[i])"
    words["dt"] = "dt" if "dt" in routine.arguments else "DT"

    def entry(text: str, index: str = "[i]") -> str:
        def signal(name: str) -> str:
            if name in step.shapes:
                return name.upper() + index
            return "self." * (name in step.fields) + name + index * bool(step.signals[name])

        return spelled(text, words, signal)

    def statement(equation: Equation, size: str) -> str:
        target, adds, value, products, unless = equation
        if target == "reset":
            return "self.reset()"
        if adds and unless:
            return f"{target} += sum(not {entry(unless)} for i in _{size})"
        text = entry(f"{target} + " * adds + value)
        for sign, table, vector in products:
            whole = entry(vector, "").replace("(", "_minus(").replace(" -", ",")
            text += (f" {sign} " if text else sign) + f"_dot({entry(table)}, {whole})"
        text = f"{entry(target)} if {entry(unless)} else {text}" if unless else text
        return f"{entry(target, '')} = " + (f"[{text} for i in _{size}]" if size else text)

    yield from (f"{k} = _floats({k}, _{step.signals[k]})" for k in routine.arguments if k != "dt")
    yield from (f"{name} = 0" for name in routine.counts)
    for size, when, remark, equations, _ in routine.stages:
        yield from ["", f"# {remark}"] * bool(remark) + [f"if {entry(when)}:"] * bool(when)
        yield from ("    " * bool(when) + statement(equation, size) for equation in equations)
    yield from [f"return {routine.result}"] * bool(routine.result)


def in_matlab(routine: Routine, step: Step, renamed: dict[str, str]) -> Iterator[str]:
    """The rows of a table of rules, each of which sets a field of the struct s."""
    words = {"0": "0", "inf": "Inf", "or": "|", "abs": "abs", "clip": "lqr_clip", **renamed}
    words["unwound"] = "~any(s.error .* Ki' .* s.excess' < 0, 2)"

    def whole(text: str) -> str:
        return spelled(text, words, lambda name: "s." * (name not in step.shapes) + name)

    yield from (f"'{name}', @(s) 0" for name in routine.counts)
    for _, when, remark, equations, _ in routine.stages:
        yield from [f"% {remark}"] * bool(remark)
        if equations[0].target == "reset":  # without a condition, the call starts from a reset
            equations = [Equation(name, False, "0", [], "") for name in step.fields if when]
        for target, adds, value, products, unless in equations:
            text = f"sum(~({whole(unless)}))" if adds and unless else whole(value)
            for sign, table, vector in products:
                first = f"(1:{step.sizes['states']})" * ((table, vector) == ("K", "e"))
                text += (f" {sign} " if text else sign) + f"{whole(table)}*{whole(vector)}{first}"
            if adds:
                text = f"s.{target} + {text}"
            elif unless and value == "0":
                text = f"lqr_masked({whole(unless)}, s.{target})"
            elif unless:
                text = f"lqr_where({whole(unless)}, s.{target}, {text})"
            text = f"lqr_where(s.{when}, {text}, s.{target})" if when else text
            yield f"'{target}', @(s) {text}"
