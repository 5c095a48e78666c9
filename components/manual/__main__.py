"""Write the manual as a site: `python -m components.manual FOLDER`. A broken link exits 1."""

import sys
from pathlib import Path

from .site import HOME, Site


def main(folder: Path, site: Site) -> int:
    site.write(folder)
    broken = list(site.broken_links())
    for link in broken:
        print(f"Broken link: {link}", file=sys.stderr)
    print(f"Wrote the manual. Open {folder / HOME}")
    return 1 if broken else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else "build/site"), Site()))
