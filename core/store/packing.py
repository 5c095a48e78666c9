"""Plants, requests and fronts as the store holds them: compressed JSON, with its checksum."""

import json
import zlib
from typing import TYPE_CHECKING, Any

from ..support.errors import InputError
from .messages import Snapshot
from .run import NO_SOUND_DESIGN

if TYPE_CHECKING:
    from ..front.front import Front
    from ..front.settings import Settings
    from ..plants.plant import Plant

REQUEST_VERSION = 4


def pack(data: Any) -> bytes:
    return zlib.compress(json.dumps(data, allow_nan=False, separators=(",", ":")).encode(), 1)


def unpack(content: bytes, what: str) -> Any:
    try:
        return json.loads(zlib.decompress(content))
    except (zlib.error, ValueError, TypeError) as error:
        raise InputError(
            f"The stored {what} is damaged. Restore the data folder from a backup, or delete this "
            "entry; the others are not affected."
        ) from error


def pack_request(plant: "Plant", settings: "Settings") -> bytes:
    from ..support.formats import plain

    return pack(
        {
            "format_version": REQUEST_VERSION,
            "plant": plant.to_dict(),
            "settings": plain(settings.model_dump()),
        }
    )


def unpack_request(content: bytes) -> "tuple[Plant, Settings]":
    from ..front.settings import Settings
    from ..plants.plant import Plant
    from ..support.formats import check_version

    data = unpack(content, "run")
    check_version(data, "stored run", REQUEST_VERSION)
    return Plant.from_dict(data["plant"]), Settings(**data["settings"])


def pack_front(front: "Front") -> Snapshot:
    """Pack the front file, keeping only the diagonal of a diagonal Q, which is most of its bulk."""
    import numpy as np

    from ..front.compact import with_designs
    from ..front.front import file_outline

    data = with_designs(file_outline(front), front.designs, front.closest)
    entries = data["designs"] + data["closest"]
    for entry, design in zip(entries, front.designs + front.closest, strict=True):
        if np.count_nonzero(design.Q) == np.count_nonzero(design.Q.diagonal()):
            entry["Q"] = {"diagonal": design.Q.diagonal().tolist()}
    return Snapshot(pack(data), front.evaluations, len(front))


def unpack_front(content: bytes) -> "Front":
    import numpy as np

    from ..front.front import Front

    data = unpack(content, "front")
    for entry in data["designs"] + data["closest"]:
        if isinstance(entry["Q"], dict) and "compact" not in data:
            entry["Q"] = np.diag(entry["Q"]["diagonal"])
    return Front.from_dict(data, verify=False)


def closing_message(front: "Front") -> str:
    """What the store keeps as a finished run's message, so that a listing need not open it."""
    failing = front.failed_checks
    doubtful = front.designs and all(failing.get(design.id) for design in front.designs)
    return NO_SOUND_DESIGN if doubtful else ""
