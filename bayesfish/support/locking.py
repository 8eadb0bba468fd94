"""One run at a time in a folder of results. The system holds the lock, so it ends with its process."""

import errno
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from bayesfish.errors import InputError, warn
from bayesfish.support.files import check_writable, is_scratch

_LOCK = ".bayesfish.lock"
_NO_LOCKS_HERE = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)

# By thread and folder, the steps that give the folder up.
_held: dict[tuple[int, Path], ExitStack] = {}


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, prove that it can be written to, keep other runs out, and clear what killed runs left.

    Afterwards the lock's file is gone, and so is a new folder that stayed empty. Blocks for one folder may nest.
    """
    with ExitStack() as undo:
        try:
            place = folder.resolve()  # The working folder may change before the block ends.
            key = (threading.get_ident(), place)
            if key not in _held:
                _make(place, undo)
                check_writable(place)
                if _lock(place, folder, undo):
                    _clear(place)
                _held[key] = undo
                undo.callback(_held.pop, key)
        except OSError as error:
            raise InputError(
                f"{folder}: not a folder that can be written to ({error.strerror}). Choose another --out."
            ) from None
        yield


def release_all() -> None:
    """Release every folder's lock, for a process that is about to end without leaving its blocks."""
    for undo in list(_held.values()):
        undo.close()


def _make(folder: Path, undo: ExitStack) -> None:
    for each in (*reversed(folder.parents), folder):
        if not each.exists():
            each.mkdir(exist_ok=True)
            undo.callback(_remove_if_empty, each)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _lock(folder: Path, shown: Path, undo: ExitStack) -> bool:
    """Lock a folder. Return False on a disk that has no locks, such as some network drives."""
    import filelock

    # A marker file, which is filelock's fallback, would outlive a killed run and block the next.
    lock = filelock.FileLock(folder / _LOCK, fallback_to_soft=False)
    try:
        lock.acquire(timeout=0.2)
    except filelock.Timeout:
        raise InputError(
            f"{shown}: another run is writing to this folder. Wait for it to end, or choose another --out."
        ) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS_HERE:
            raise
        _unlink(folder / _LOCK)
        warn(f"{shown}: this disk cannot lock files. Start no other run into this folder until this one ends.")
        return False
    undo.callback(_unlock, lock, folder / _LOCK)
    return True


def _unlock(lock: Any, path: Path) -> None:
    # Once released, the file may be the next run's lock. Windows alone refuses to remove a file that is open,
    # which also makes it safe to try again there.
    removed = _unlink(path)
    lock.release()
    if not removed:
        _unlink(path)


def _unlink(path: Path) -> bool:
    try:
        path.unlink(missing_ok=True)
    except OSError:
        return False
    return True


def _clear(folder: Path) -> None:
    for path in folder.glob(".*part*"):
        with suppress(OSError):
            if is_scratch(path) and not path.is_dir():
                path.unlink()
            elif is_scratch(path) or _left_by_an_earlier_release(path):
                shutil.rmtree(path)


def _left_by_an_earlier_release(path: Path) -> bool:
    """Tell whether a folder is the scratch of an earlier release.

    A user's folder could have such a name, but would not hold only numbered files.
    """
    if not re.fullmatch(r"\.part[a-z0-9_]{8}", path.name):
        return False
    return all(each.is_file() and (each.name.isdigit() or is_scratch(each)) for each in path.iterdir())
