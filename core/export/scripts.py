"""A routine in Python and in MATLAB, which assign a whole vector at a time."""

from collections.abc import Iterator

from .step import CALLS, LOOK_UP, Equation, Routine, Step, spelled


def in_python(routine: Routine, step: Step) -> Iterator[str]:
    """The statements of a function."""
    words = {word: word for word in ("or", "and", "not", "abs")}
    words |= {"0": "0.0", "1": "1", "inf": "_INF", "clip": "_clip", "whole_turns": "_whole_turns"}
    words["unwound"] = f"_unwound(excess, i, error[i]{', Ki_now' * ('Ki' in step.scheduled)})"
    words["dt"] = "dt" if "dt" in routine.arguments else "DT"

    def entry(text: str, index: str = "[i]") -> str:
        def signal(name: str) -> str:
            if name in step.views:
                whole, start, onward = step.views[name]
                return f"{whole}[{start}{':' * onward}]"
            if name in step.shapes:
                table = f"{name}_now" if name in step.scheduled else name.upper()
                return table + index * bool(step.shapes[name])
            return "self." * (name in step.fields) + name + index * bool(step.signals[name])

        return spelled(text, words, signal)

    def statement(equation: Equation, size: str) -> str:
        target, adds, value, products, unless = equation
        if target in CALLS:
            return f"self.{target}({', '.join(step.passed(target))})"
        if target == LOOK_UP:
            read = (
                f"{k}_now = _read({step.stored(k).upper()}, row, share)" for k in routine.scheduled
            )
            return "\n".join([f"row, share = _locate({value})", *read])
        if adds and unless:
            holds = entry(f"({unless})" if " and " in unless or " or " in unless else unless)
            return f"{target} += sum(not {holds} for i in _{size})"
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
    words = {
        "0": "0",
        "1": "1",
        "inf": "Inf",
        "or": "|",
        "and": "&",
        "not": "~",
        "abs": "abs",
        **renamed,
    }
    words |= {"clip": "lqr_clip", "whole_turns": "lqr_whole_turns"}
    words |= {"dt": "s.dt"} if "dt" in routine.arguments else {}
    words |= {name: f"s.{name}_now" for name in step.scheduled}
    words["unwound"] = f"~any(s.error .* {words.get('Ki', 'Ki')}' .* s.excess' < 0, 2)"
    for name, (signal, start, onward) in step.views.items():
        words[name] = f"s.{signal}({start + 1}{':end' * onward})"

    def whole(text: str, size: str = "") -> str:
        def signal(name: str) -> str:
            longer = size == "states" and step.signals.get(name) == "estimates"
            return "s." * (name not in step.shapes) + name + f"(1:{step.sizes['states']})" * longer

        return spelled(text, words, signal).replace("~ ", "~")

    yield from (f"'{name}', @(s) 0" for name in routine.counts)
    for size, when, remark, equations, _ in routine.stages:
        yield from [f"% {remark}"] * bool(remark)
        if (call := equations[0].target) in CALLS:
            if when:  # or else the routine is itself run on a state that was just reset
                yield f"'fresh', @(s) lqr_{call}({', '.join(f's.{k}' for k in step.passed(call))})"
                condition = whole(when)
                yield from (
                    f"'{k}', @(s) lqr_where({condition}, s.fresh.{k}, s.{k})" for k in step.fields
                )
            continue
        if call == LOOK_UP:
            yield f"'place', @(s) lqr_locate({whole(equations[0].value)})"
            for name in routine.scheduled:
                table = renamed.get(step.stored(name), step.stored(name))
                yield f"'{name}_now', @(s) lqr_read({table}, s.place(1), s.place(2))"
            continue
        for target, adds, value, products, unless in equations:
            text = f"sum(~({whole(unless)}))" if adds and unless else whole(value, size)
            for sign, table, vector in products:
                product = f"{whole(table)}*{whole(vector, step.shapes[table][1])}"
                text += (f" {sign} " if text else sign) + product
            if adds:
                text = f"s.{target} + {text}"
            elif unless and value == "0":
                text = f"lqr_masked({whole(unless)}, s.{target})"
            elif unless:
                text = f"lqr_where({whole(unless)}, s.{target}, {text})"
            yield f"'{target}', @(s) {text}"
