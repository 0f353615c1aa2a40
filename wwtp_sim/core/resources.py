"""Where the shipped `assets` and `data` folders are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def resource(folder: str) -> Path:
    """A wheel holds the folder inside the package; a checkout holds it beside the package."""
    inside = _PACKAGE / folder
    return inside if inside.is_dir() else _PACKAGE.parent / folder
