"""Code for Dask workers, which can only run what they can import."""

import os
import signal
from contextlib import suppress


def dying_once(folder, function, item):
    """Note which process works; the first to finish an item is killed before handing it in."""
    (folder / str(os.getpid())).touch()
    output = function(item)
    with suppress(FileExistsError):
        with (folder / "killed").open("x") as note:
            note.write(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGKILL)
    return output
