"""A worker process. It reads jobs and inputs on standard input and answers on standard output.

Only the standard library is imported before the listener starts, so a parent's death is noticed at once.
"""

import os
import pickle
import queue
import sys
import threading
import traceback
from contextlib import suppress
from typing import BinaryIO

from slopewrap.core.errors import InputError, RunError


def main() -> None:
    """Serve the parent until it ends. A message is a job to prepare, or a list of inputs for the last job."""
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    # A model that prints or reads must not reach the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    def answer(message: object) -> None:
        try:
            answers.write(pickle.dumps(message))
            answers.flush()
        except OSError:
            _quit()

    function = None
    while True:
        try:
            message = pickle.loads(inbox.get())
            if isinstance(message, list):
                assert function
                for item in message:
                    answer(function(item))
            else:
                function = None  # free the last job's memory first
                function = message.prepare()
        except Exception as error:
            answer(portable(error))
            threading.Event().wait()  # answers come in order, so none may follow a missing one


def portable(error: Exception) -> Exception:
    """A copy of an error that the parent can unpickle, with the worker's traceback as a note."""
    if isinstance(error, InputError | RunError):
        sent = type(error)(str(error))
    elif isinstance(error, MemoryError):
        sent = RunError("a worker ran out of memory. Use fewer --workers or larger elements.")
    else:
        sent = RunError(f"the solver failed with {type(error).__name__}: {error}")
    sent.add_note("In the worker:\n" + "".join(traceback.format_exception(error)))
    return sent


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent ends, however it ends."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    _quit()


def _quit() -> None:
    try:
        from slopewrap.solvers.programs.process import end_family

        end_family(os.getpid())
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
