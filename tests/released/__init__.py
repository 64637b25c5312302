"""What each release offered and stored, in a folder named for it. See docs/compatibility.md."""

from pathlib import Path

FOLDER = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in FOLDER.glob("*/surface.json"))
