"""Random scripts from a table of templates.

A template's holes are <s> a number, <v> a flat or row vector of three, <c> a column, <M> a 3x3
matrix, <x> any of those, and other kinds that the table defines. The kind <s0> has the leaves
of <s>, and so on. In a form, ⏎ is a new line and → an indent.
"""

import re


def table(text):
    """Kinds by name, from blocks that start with '@@kind', with ¦ or a line between forms."""
    kinds = {}
    for block in text.split("\n@@")[1:]:
        kind, _, forms = block.partition("\n")
        kinds[kind] = [x.strip() for x in re.split("[¦\n]", forms) if x.strip()]
    return kinds


def expand(kinds, kind, rng, depth=2):
    is_leaf = f"{kind}0" in kinds and (depth <= 0 or rng.random() < 0.3)
    form = rng.choice(kinds[f"{kind}0" if is_leaf else kind])

    def fill(hole):
        indent, inner = hole[1], hole[2]
        is_free = inner in ("x", "do") or kind in ("x", "line")
        text = expand(kinds, inner, rng, depth - (not is_free))
        return indent + text.replace("\n", "\n" + indent)

    return re.sub(r"(?m)(^ +|)<(\w+)>", fill, form.replace("⏎", "\n").replace("→", "    "))


def statements(kinds, rng):
    return [expand(kinds, "line", rng) for _ in range(rng.randint(3, 9))]
