"""Read an HDF5 file through in another process. On a damaged file HDF5 can crash, or loop where Ctrl-C cannot reach.

That process runs this file as a script, so it imports nothing of bayesfish.
"""

import faulthandler
import io
import os
import signal
import subprocess
import sys

# Many times what a sound file takes, even on a busy machine.
_SECONDS = 10.0
_BYTES_A_SECOND = 2_000_000
_SECONDS_TO_START = 120
_STARTED = b"started"


def survives(content: bytes) -> bool | None:
    """Tell whether a whole HDF5 file could be read in time, or give None if no process could be started to try."""
    seconds = _SECONDS + len(content) / _BYTES_A_SECOND
    try:
        trial = subprocess.run(
            [sys.executable or "", "-P", __file__, str(seconds)],
            input=content,
            capture_output=True,
            timeout=seconds + _SECONDS_TO_START,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except OSError:
        return None
    except subprocess.TimeoutExpired:
        return False
    return trial.returncode == 0 if _STARTED in trial.stdout else None


def _read_through(seconds: float) -> None:
    import h5py

    def read(_: str, item: h5py.HLObject) -> None:
        dict(item.attrs)
        if isinstance(item, h5py.Dataset):
            item[()]

    content = io.BytesIO(sys.stdin.buffer.read())
    os.write(1, _STARTED)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # This timer needs no turn from the interpreter, and holds even if the process that asked has been killed.
    faulthandler.dump_traceback_later(seconds, exit=True)
    with h5py.File(content, "r") as file:
        read("/", file)
        file.visititems(read)


if __name__ == "__main__":
    _read_through(float(sys.argv[1]))
