"""Compile a structure once, and keep the code for this process and for later ones."""

import hashlib
import inspect
import logging
import os
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from bayesfish.posterior.target import Target
from bayesfish.sampler.native import machine
from bayesfish.sampler.native.emitter import Unsupported
from bayesfish.support.files import replacing
from bayesfish.support.quiet import quietly

logger = logging.getLogger(__name__)

_DIGEST_BYTES = 32
_loaded: dict[str, machine.Compiled] = {}


def compiled(target: Target) -> machine.Compiled:
    try:
        if any(parameter.form is None for parameter in target.structure.parameters):
            return machine.load(_compile(target))
        key = _key(target)
        if key not in _loaded:
            _loaded[key] = machine.load(_read(key) or _write(key, _compile(target)))
        return _loaded[key]
    except Unsupported as reason:
        logger.info("Sampling through PyTensor, which is slower: there is no fast code for %s.", reason)
        with quietly():
            from bayesfish.sampler.graph import pytensor_gradient

            return machine.wrap(pytensor_gradient(target, mode="NUMBA"))


def _compile(target: Target) -> bytes:
    logger.info("Compiling the model. Later fits of the same form will not need to.")
    with quietly():
        from bayesfish.sampler.graph import machine_code

        return machine_code(target)


def _key(target: Target) -> str:
    family = Path(inspect.getfile(type(target.structure))).parent
    inputs = [(name, array.ndim) for name, array in target.inputs.items()]
    return hashlib.sha256(f"{target.structure!r}{inputs}{_environment(family)}".encode()).hexdigest()


@cache
def _environment(family: Path) -> str:
    """Changes with the processor, and with any code that defines or compiles a density."""
    digest = hashlib.sha256()
    inference = Path(__file__).parents[1]
    for folder in (inference, inference.parent / "priors", family):
        for file in sorted(folder.rglob("*.py")):
            digest.update(file.read_bytes())
    return f"{digest.hexdigest()}{machine.processor()}{[version(name) for name in ('pymc', 'pytensor', 'llvmlite')]}"


def _path(key: str) -> Path:
    return Path(os.environ.get("BAYESFISH_CACHE") or user_cache_path("bayesfish", appauthor=False)) / f"{key}.bin"


def _digest(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _read(key: str) -> bytes | None:
    with suppress(OSError):
        content = _path(key).read_bytes()
        if content[:_DIGEST_BYTES] == _digest(key, content[_DIGEST_BYTES:]):
            return content[_DIGEST_BYTES:]
    return None


def _write(key: str, code: bytes) -> bytes:
    path = _path(key)
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_bytes(_digest(key, code) + code)
    except OSError:
        logger.info("Cannot keep compiled models in %s. Set BAYESFISH_CACHE to a writable folder.", path.parent)
    return code
