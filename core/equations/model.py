"""The checked structure of a model, which holds for any values of its parameters."""

from functools import lru_cache

from .definition import Definition, Statement
from .graph import Graph, Node
from .mass_matrix import REST, find_blocks, rate_nodes, split
from .roles import Equation, Roles
from .syntax import CONSTANTS, Tree, fault, suggestion

Names = tuple[str, ...]


class Model:
    """The graph's variables are the states, then the inputs, then the states' derivatives.

    `residuals` are each equation's left side less its right, and `lines` are theirs. `rates` are
    the derivatives solved for. `nodes` has the node of each name.
    """

    def __init__(
        self,
        statements: tuple[Statement, ...],
        states: Names,
        inputs: Names,
        outputs: Names,
        parameters: Names,
    ) -> None:
        self.roles = roles = Roles(statements, states, inputs, outputs, parameters)
        self.states, self.inputs = roles.states, roles.inputs
        self.signals = [*self.states, *self.inputs]
        self.graph = graph = Graph()
        self.nodes = {name: graph.number(value) for name, value in CONSTANTS.items()}
        for kind, names in (("parameter", parameters), ("variable", self.signals)):
            self.nodes |= {name: graph.add(Node(kind, value=i)) for i, name in enumerate(names)}
        self._derivatives = {
            name: graph.add(Node("variable", value=i))
            for i, name in enumerate(self.states, len(self.signals))
        }
        for name, helper in roles.helpers.items():
            graph.line = helper.line
            self.nodes[name] = graph.build(helper.right, self._lookup)
        self.residuals = [
            graph.apply("-", self._derivatives[name], self.nodes[rate])
            for name, rate in roles.rate_of.items()
        ]
        self.residuals += map(self._residual, roles.equations)
        self.lines = [roles.first_line[name] for name in roles.rate_of]
        self.lines += [equation.line for equation in roles.equations]
        self.outputs = [roles.spelled(name) for name in outputs] or self.states
        self.output_nodes = [self._output(name) for name in self.outputs]
        self.is_linear = graph.is_linear([*self.residuals, *self.output_nodes])
        self.order = graph.needed([*self.residuals, *self.output_nodes])
        rows = split(graph, self.residuals, len(self.signals))
        for equation, terms in zip(roles.equations, rows[len(roles.rate_of) :], strict=True):
            if not terms.keys() - {REST}:
                raise fault(equation.line, _no_derivative(equation))
        self.blocks = find_blocks(rows, self.lines, self.states)
        graph.line = 0
        self.rates = rate_nodes(graph, rows, self.blocks)

    def _lookup(self, name: Tree) -> int:
        text, order = self.roles.resolved(name.text, name.order)
        return self._derivatives[text] if order else self.nodes[text]

    def _residual(self, equation: Equation) -> int:
        self.graph.line = equation.line
        sides = (self.graph.build(side, self._lookup) for side in (equation.left, equation.right))
        return self.graph.apply("-", *sides)

    def _output(self, name: str) -> int:
        if self.outputs.count(name) > 1:
            raise fault(0, f"The output {name} is listed twice. Keep one.")
        if name in self.nodes:
            return self.nodes[name]
        if name[-1] == "'" and name[:-1] in self._derivatives:
            return self._derivatives[name[:-1]]
        raise fault(
            0,
            f"The output {name} is not a state or a helper.{suggestion(name, list(self.nodes))} "
            f"Define it with a line such as {name.rstrip(chr(39))} = ….",
        )


def _no_derivative(equation: Equation) -> str:
    if name := equation.subject:
        return (
            f"{name} is already a state, an input or a parameter, so it cannot be defined here. "
            f"If this is its rate, write {name}'; otherwise rename it."
        )
    return (
        "This line gives no state's highest derivative. Add the missing prime, or solve it for a "
        "helper, which stands alone on the left."
    )


_cached = lru_cache(maxsize=32)(Model)


def model_of(definition: Definition) -> Model:
    """The model of a definition. Recent ones are kept, so that changing a parameter is quick."""
    statements = tuple(statement for statement in definition.statements if statement.code)
    names = (definition.states, definition.inputs, definition.outputs, definition.parameters)
    return _cached(statements, *map(tuple, names))
