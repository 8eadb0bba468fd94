"""Compile a structure once, and keep the code for this process and for later ones."""

import hashlib
import logging
import os
import stat
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from bayesfish.inference.posterior.target import Target
from bayesfish.inference.sampler.native import machine
from bayesfish.support import windows
from bayesfish.support.files import replacing
from bayesfish.support.quiet import quietly
from bayesfish.version import IMPORTED_AT

logger = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parents[2]
_DIGEST_BYTES = 32
_loaded: dict[str, machine.Compiled] = {}


def compiled(target: Target) -> machine.Compiled:
    form = form_of(target)
    if form is None:
        return _by_translation(target)
    if form not in _loaded:
        key = _key(form)
        code = key and _read(key)
        if not code:
            code = _compile(target)
            if key and key == _key(form):  # Compiling imports more of the source.
                _write(key, code)
        _loaded[form] = machine.load(code)
    return _loaded[form]


def lacking(targets: Sequence[Target]) -> list[int]:
    """Give the place of the first target of each form that could be kept on disk, and is not there yet."""
    forms = [form_of(target) for target in targets]
    keys = {forms.index(form): _key(form) for form in filter(None, dict.fromkeys(forms))}
    return [place for place, key in keys.items() if key and not _read(key)]


def store(target: Target) -> None:
    """Compile a target for another process. Any fault will recur there, where the ordinary route can serve."""
    with suppress(Exception):
        compiled(target)


def form_of(target: Target) -> str | None:
    """Describe all that shapes a target's compiled code, or give None if that includes code of the user's."""
    structure = target.structure
    ours = all(part.__module__.startswith("bayesfish.") for part in structure.parts)
    if not ours or any(parameter.form is None for parameter in structure.parameters):
        return None
    return f"{structure!r}{[(name, array.ndim) for name, array in target.inputs.items()]}"


def _by_translation(target: Target) -> machine.Compiled:
    """Compile a target, or reuse the code of one with the same translation.

    A user's code may depend on anything, so only its translation can tell whether it is the same.
    """
    with quietly():
        from bayesfish.inference.sampler.graph import translated

        translation = translated(target)
        if translation.source not in _loaded:
            _loaded[translation.source] = machine.load(translation.machine_code(target))
    return _loaded[translation.source]


def _compile(target: Target) -> bytes:
    logger.info("Compiling the model. Later fits of the same form will not need to.")
    with quietly():
        from bayesfish.inference.sampler.graph import translated

        return translated(target).machine_code(target)


def _key(form: str) -> str | None:
    """Give the cache key of a form, which changes with the processor and with any source.

    It is None if the source on disk may not be what was imported.
    """
    libraries = [version(name) for name in ("pymc", "pytensor", "llvmlite")]
    digest = hashlib.sha256(f"{form}{machine.processor()}{libraries}".encode())
    files = sorted(_PACKAGE.rglob("*.py"))
    try:
        for file in files:
            digest.update(file.read_bytes())
            status = file.stat()
            if max(status.st_mtime, status.st_ctime) >= IMPORTED_AT:
                return None
    except OSError:
        return None
    return digest.hexdigest() if files else None


def _path(key: str) -> Path:
    return Path(os.environ.get("BAYESFISH_CACHE") or user_cache_path("bayesfish", appauthor=False)) / f"{key}.bin"


def _is_private(path: Path) -> bool:
    """Tell whether no other user can change this file or folder, or put another in its place."""
    path = path.resolve()
    if windows.is_here():
        # Permissions cannot be read there. The rest of a profile may be synced, and shared with others.
        local = os.environ.get("LOCALAPPDATA")
        return bool(local) and path.is_relative_to(Path(str(local)).resolve())
    for each in (path, *path.parents):
        status = each.stat()
        open_to_others = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        # In a sticky folder, such as /tmp, others can add entries but cannot replace ours.
        guarded = each != path and status.st_mode & stat.S_ISVTX
        if status.st_uid not in (0, os.geteuid()) or (open_to_others and not guarded):
            return False
    return True


def _digest(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _read(key: str) -> bytes | None:
    path = _path(key)
    with suppress(OSError):
        if _is_private(path.parent) and _is_private(path):
            content = path.read_bytes()
            if content[:_DIGEST_BYTES] == _digest(key, content[_DIGEST_BYTES:]):
                return content[_DIGEST_BYTES:]
    return None


def _write(key: str, code: bytes) -> None:
    path = _path(key)
    with suppress(OSError):
        for folder in reversed(path.parents):
            if not folder.exists():
                folder.mkdir(mode=0o700, exist_ok=True)
        if _is_private(path.parent):
            with replacing(path) as scratch:
                scratch.touch(mode=0o600)
                scratch.write_bytes(_digest(key, code) + code)
            return
    logger.info(
        "Cannot keep compiled models in %s. Set BAYESFISH_CACHE to a folder that only you can write to.", path.parent
    )
