"""The plant that the server was started on. `assets/opening.js` chooses it in each browser."""

import uuid

from core import BUILTIN_PLANTS, Plant, Workspace


def meta_tags(workspace: Workspace, plant: Plant | None) -> list[dict[str, str]]:
    """Tell the page the plant's key, saving the plant unless it is in the catalogue as it is."""
    if plant is None:
        return []
    name = plant.builtin["name"] if plant.builtin else ""
    usual = name in BUILTIN_PLANTS and BUILTIN_PLANTS[name].build().to_dict() == plant.to_dict()
    key = f"builtin:{name}" if usual else f"saved:{workspace.save_plant(plant)}"
    return [{"name": "opening-plant", "content": key, "data-start": uuid.uuid4().hex}]
