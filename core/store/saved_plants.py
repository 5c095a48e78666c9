"""Saved plants. No two have the same name, and saving never replaces one."""

from itertools import count
from typing import TYPE_CHECKING

from ..support.errors import InputError
from .database import Database
from .names import key, new_id, one_line, with_suffix
from .packing import pack, unpack

if TYPE_CHECKING:
    from ..plants.plant import Plant


def _no_such_plant() -> InputError:
    return InputError("There is no such saved plant; it may have been deleted. Choose another.")


class SavedPlants:
    def __init__(self, database: Database) -> None:
        self._database = database

    def save(self, plant: "Plant") -> str:
        content = pack(plant.to_dict() | {"name": None})
        wanted = one_line(plant.name) or "plant"
        with self._database.writing() as db:
            for copy in count(1):
                name = with_suffix(wanted, f" ({copy})" if copy > 1 else "")
                row = db.execute("SELECT id, content FROM plants WHERE name = ?", [name]).fetchone()
                if row is None:
                    break
                if row["content"] == content:
                    return row["id"]
            plant_id = new_id()
            db.execute("INSERT INTO plants VALUES (?, ?, ?)", [plant_id, name, content])
        return plant_id

    def names(self) -> dict[str, str]:
        with self._database.reading() as db:
            return dict(db.execute("SELECT id, name FROM plants ORDER BY name COLLATE NOCASE"))

    def load(self, plant_id: str) -> "Plant":
        from ..plants.plant import Plant

        with self._database.reading() as db:
            row = db.execute("SELECT * FROM plants WHERE id = ?", [key(plant_id)]).fetchone()
        if row is None:
            raise _no_such_plant()
        return Plant.from_dict(unpack(row["content"], "plant") | {"name": row["name"]})

    def rename(self, plant_id: str, name: str) -> None:
        values = [name, key(plant_id)]
        with self._database.writing() as db:
            if db.execute("SELECT 1 FROM plants WHERE name = ? AND id != ?", values).fetchone():
                raise InputError(
                    f"A saved plant is already named {name!r}. Choose another.", "name"
                )
            if not db.execute("UPDATE plants SET name = ? WHERE id = ?", values).rowcount:
                raise _no_such_plant()

    def delete(self, plant_id: str) -> None:
        with self._database.writing() as db:
            db.execute("DELETE FROM plants WHERE id = ?", [key(plant_id)])
