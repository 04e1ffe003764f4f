"""A Prefect server on loopback that ends with its parent: `python -m ... PORT [--ui]`."""

import os
import signal
import sys
import threading
import time

_GRACE_SECONDS = 15


def main() -> None:
    threading.Thread(target=_stop_with_parent, args=[_pipe_from_parent()], daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral="--ui" not in sys.argv, final=True)
    uvicorn.run(
        app,
        host="127.0.0.1",
        port=int(sys.argv[1]),
        log_level="error",
        timeout_graceful_shutdown=2,
    )


def _pipe_from_parent() -> int:
    """Standard input, moved to another descriptor.

    On Windows a library that loads asks about descriptor 0, and waits for any read of it to end.
    """
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:  # noqa: PTH123
        os.dup2(nothing.fileno(), 0)
    return pipe


def _stop_with_parent(pipe: int) -> None:
    # The parent holds the other end of the pipe, which closes even if it is killed.
    while os.read(pipe, 1):
        pass
    signal.raise_signal(signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    main()
