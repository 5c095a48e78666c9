"""The built-in plants, each derived from editable physical parameters."""

from collections.abc import Mapping
from dataclasses import fields

from .builtin import ENTRIES
from .builtin.entry import Builtin, Entry
from .plant import Plant


class BuiltinPlant(Entry):
    """A catalogue entry; `build` turns parameter values into a plant."""

    def build(self, parameters: Mapping[str, float] | None = None) -> Plant:
        """Return the plant, with defaults for the parameters not given."""
        model = Builtin(ENTRIES[self.name], parameters)
        matrices = model.A, model.B, model.C, model.D
        return Plant(
            *matrices, **model.arguments, name=self.name, builtin=model.record, _physics=model
        )


BUILTIN_PLANTS: Mapping[str, BuiltinPlant] = {
    name: BuiltinPlant(*(getattr(entry, field.name) for field in fields(entry)))
    for name, entry in ENTRIES.items()
}
