"""What Windows asks of file names and of commands."""

import re
import sys

FORBIDDEN = r'[<>:"|?*]'
_DEVICES = r"con|prn|aux|nul|com\d|lpt\d"


def is_here() -> bool:
    return sys.platform == "win32"


def allows(stem: str) -> bool:
    """Tell whether Windows lets a file's name start so. That of a device is reserved whatever suffix follows."""
    return not re.search(FORBIDDEN, stem) and not re.fullmatch(_DEVICES, stem.split(".")[0].rstrip(), re.IGNORECASE)


def quoted(word: str) -> str:
    """Put a word in double quotes, which cmd and PowerShell both know, if either would split it or act on it."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    # Backslashes in front of a quote would escape it, unless they are doubled.
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
