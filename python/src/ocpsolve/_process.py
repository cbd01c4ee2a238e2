"""The one ocpsolve process, and the lines of JSON that go to and from it."""

import atexit
import collections
import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ._errors import Error, InputError, Mistake, ModelError, ProcessError

# Each method of the protocol gives its params and its result their own form.
Json: TypeAlias = Any
Progress: TypeAlias = Callable[[Mapping[str, float | None]], object]

PROTOCOL = 1
MODEL_ERROR, INTERNAL_ERROR = 1, -32603
GRACE = 2.0  # seconds for the process to stop by itself, before it is killed


def program() -> str:
    """Returns the path of the command: that in OCPSOLVE_PROGRAM, the wheel's own, or one on the path."""
    own = Path(__file__).with_name("bin") / ("ocpsolve.exe" if sys.platform == "win32" else "ocpsolve")
    found = os.environ.get("OCPSOLVE_PROGRAM") or (str(own) if own.exists() else shutil.which("ocpsolve"))
    if found is None:
        raise ProcessError("the ocpsolve program is missing; install the wheel, or set OCPSOLVE_PROGRAM")
    return found


def _plain(value: object) -> Json:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    raise TypeError(f"ocpsolve cannot take a {type(value).__name__} here")


_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=_plain).encode


def _line(method: str, params: Json, number: int | None = None) -> bytes:
    request = {"jsonrpc": "2.0", "method": method, "params": params}
    if number is not None:
        request["id"] = number
    return _encode(request).encode() + b"\n"


def _exception(error: Json) -> Error:
    if error["code"] == MODEL_ERROR:
        return ModelError(error["message"], [Mistake(*(m[key] for key in Mistake._fields)) for m in error["data"]])
    if error["code"] == INTERNAL_ERROR:
        return Error(error["message"])
    return InputError(error["message"])


class Process:
    """A running `ocpsolve serve`. Threads take turns at it."""

    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the process
        try:
            # In a session of its own, the process does not feel a terminal's Ctrl-C. Being
            # tethered, it ends when its input does, however Python may die.
            self._child = subprocess.Popen(
                [program(), "serve", "--tethered"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                start_new_session=True,
            )
        except OSError as error:
            self._errors.close()
            raise ProcessError(f"the ocpsolve program could not be started: {error}") from error
        assert self._child.stdin
        assert self._child.stdout
        self._requests, self._answers = self._child.stdin, self._child.stdout
        self._lock = threading.RLock()
        self._busy = False
        self._count = 0
        self.unused: collections.deque[int] = collections.deque()  # handles, to be released
        self.alive = True
        try:
            greeting = self.call("hello", {})
            if greeting["protocol"] != PROTOCOL:
                raise ProcessError(f"{program()} speaks protocol {greeting['protocol']}, and this package {PROTOCOL}")
        except BaseException:
            self.close()
            raise
        self.version: str = greeting["version"]

    def call(self, method: str, params: Json, progress: Progress | None = None) -> Json:
        """Returns the result of a request. Any exception meanwhile, such as Ctrl-C, cancels it."""
        with self._lock:
            if self._busy:
                raise Error("a progress function cannot call ocpsolve, which is busy")
            if not self.alive:
                raise ProcessError("the ocpsolve process has ended, and this object with it; make a new one")
            self._count += 1
            line = _line(method, params, self._count)
            sent = False
            try:
                self._busy = True
                self._send(self._releases() + line)
                sent = True
                answer = self._receive(progress)
            except BaseException:
                if sent and self.alive:
                    self._cancel()
                else:
                    self.close()
                raise
            finally:
                self._busy = False
        if "error" in answer:
            raise _exception(answer["error"])
        return answer["result"]

    def _releases(self) -> bytes:
        if not self.unused:
            return b""
        return _line("release", {"handles": [self.unused.popleft() for _ in range(len(self.unused))]})

    def _send(self, text: bytes) -> None:
        try:
            self._requests.write(text)
            self._requests.flush()
        except (OSError, ValueError):  # the second is that of a closed file
            raise self._death() from None

    def _read(self) -> bytes:
        try:
            line = self._answers.readline()
        except ValueError:
            line = b""
        if not line.endswith(b"\n"):
            raise self._death()
        return line

    def _receive(self, progress: Progress | None) -> Json:
        while True:
            message = json.loads(self._read())
            if message.get("id") == self._count:
                return message
            if message.get("method") == "log":
                sys.stderr.write(message["params"]["text"])
            elif message.get("method") == "progress" and progress is not None:
                progress(message["params"]["state"])

    def _cancel(self) -> None:
        """Stops the request under way, and reads past it. If it does not stop in time, the process is killed."""
        timer = threading.Timer(GRACE, self._child.kill)
        timer.daemon = True
        try:
            timer.start()
            # The interruption may have cost a part of a line, so a new request marks the place to go on from.
            self._send(_line("cancel", {"id": self._count}, self._count + 1))
            self._count += 1
            mark = b'{"jsonrpc":"2.0","id":%d,' % self._count
            while not self._read().startswith(mark):
                pass
        except ProcessError:
            pass  # the caller has an exception of its own
        except BaseException:
            self._child.kill()
            self.close()
            raise
        finally:
            timer.cancel()

    def _death(self) -> ProcessError:
        last_words = ""
        with contextlib.suppress(ValueError):
            self._errors.seek(0)
            last_words = self._errors.read(2000).decode(errors="replace").strip()
        self.close()
        code = self._child.returncode
        how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        return ProcessError(f"the ocpsolve process {how}" + (f":\n{last_words}" if last_words else ""))

    def close(self) -> None:
        """Ends the process, and waits for it."""
        self.alive = False
        with contextlib.suppress(OSError):
            self._requests.close()
        try:
            self._child.wait(GRACE)
        except subprocess.TimeoutExpired:
            self._child.kill()
            self._child.wait()
        self._answers.close()
        self._errors.close()

    def disown(self) -> None:
        """Lets go of the process in a fork, whose copy of the pipe would keep it alive."""
        if self.alive:
            with open(os.devnull, "r+b") as nothing:
                for pipe in (self._requests, self._answers):
                    os.dup2(nothing.fileno(), pipe.fileno(), inheritable=False)
        self.alive, self._busy, self._lock = False, False, threading.RLock()
        self._child.returncode = 0


class Handle:
    """An object in a process, which is released once Python has no more use for it."""

    __slots__ = ("number", "process")

    def __init__(self, process: Process, number: int) -> None:
        self.process = process
        self.number = number

    def __del__(self) -> None:
        self.process.unused.append(self.number)  # a collection may happen in the middle of a call

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        return type(None), ()  # it means nothing to another Python


_current: Process | None = None
_starting = threading.Lock()


def current() -> Process:
    """Returns the process, and starts it if need be."""
    global _current
    with _starting:
        if _current is None or not _current.alive:
            _current = Process()
        return _current


def version() -> str:
    """Returns the version of the program."""
    return current().version


def shutdown() -> None:
    """Ends the process, and frees its memory. Models and solutions stay usable, and start another."""
    if _current is not None and _current.alive:
        _current.close()


def _after_fork() -> None:
    global _starting
    _starting = threading.Lock()
    if _current is not None:
        _current.disown()


atexit.register(shutdown)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
