"""Find the named models. This is kept light, for the command line to list them quickly."""

from pathlib import Path

# A wheel has the folder inside the package; a checkout has it beside the package.
_PACKAGE = Path(__file__).parents[1]
_FOLDER = _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"


def entries() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def description(path: Path) -> str:
    """Give the first line of the comment that opens a named model's file."""
    return path.read_text(encoding="utf-8").splitlines()[0].removeprefix("# ")
