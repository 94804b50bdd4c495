"""This module runs each part of a server in its own process, restarts it, and stops them all."""

import contextlib
import gc
import importlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path

_GRACE_S, _MAX_SET_BACK_S = 8, 30
_MAX_PAUSE_S, _HEALTHY_AFTER_S = 60, 60


@dataclass
class Part:
    """A part is one process of a server, with the state that is needed to restart it."""

    name: str
    # The job is named as "module:function", so that the supervisor need not import it.
    job: str
    arguments: tuple[object, ...]
    niceness: int = 0
    # If the part that is named here stops, this part is restarted too.
    needs: "Part | None" = None
    # Prefect waits for times of day, so it would stall if the clock were set back.
    restarts_if_clock_set_back: bool = False
    process: BaseProcess | None = None
    started_at: float = 0
    start_at: float = 0
    pause_s: float = 0.5


def supervise(parts: list[Part], log: Path, notify: Callable[[str], None]) -> None:
    """Start the parts and restart any that stop, until Ctrl-C, SIGTERM or SIGHUP."""
    stop_requested = threading.Event()
    signals = [signal.SIGINT, signal.SIGTERM]
    # Under nohup, closing the terminal must not stop the server.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signals.append(signal.SIGHUP)
    for number in signals:
        signal.signal(number, lambda *_: stop_requested.set())
    clock_s = _clock_offset_s()
    try:
        while not stop_requested.is_set():
            before_s, clock_s = clock_s, _clock_offset_s()
            if clock_s < before_s - _MAX_SET_BACK_S:
                set_back_s = before_s - clock_s
                notify(f"The clock was set back by {set_back_s:.0f} s. The flows start again.")
                _stop([part for part in reversed(parts) if part.restarts_if_clock_set_back])
            for part in parts:
                if part.process is None and time.monotonic() >= part.start_at:
                    _start(part, log)
            wait([part.process.sentinel for part in parts if part.process], timeout=0.5)
            for part in parts:
                if part.process and not part.process.is_alive() and not stop_requested.is_set():
                    notify(f"{part.name} stopped, and is started again. {log} may say why.")
                    _stop([part, *(other for other in parts if other.needs is part)])
                    _delay_restart(part)
    finally:
        # Parts stop in reverse order, so that each stops before the parts that it needs.
        for part in reversed(parts):
            _stop([part])


def _clock_offset_s() -> float:
    """Return the wall clock's offset from monotonic time, which jumps when the clock is set."""
    return time.time() - time.monotonic()


def _start(part: Part, log: Path) -> None:
    arguments = (part.job, part.arguments, part.niceness, log, gc.get_threshold())
    part.process = multiprocessing.get_context("spawn").Process(target=_run_part, args=arguments)
    part.process.start()
    part.started_at = time.monotonic()
    # A full disk must not stop the parts that can work without writing to it.
    with contextlib.suppress(OSError), log.open("a", encoding="utf-8") as file:
        now = time.strftime("%Y-%m-%d %H:%M:%S")
        print(f"{now} {part.name} is process {part.process.pid}", file=file)


def _delay_restart(part: Part) -> None:
    """Schedule a part's restart. The pause doubles while the part keeps dying early."""
    was_healthy = time.monotonic() - part.started_at > _HEALTHY_AFTER_S
    part.pause_s = 0.5 if was_healthy else min(2 * part.pause_s, _MAX_PAUSE_S)
    part.start_at = time.monotonic() + part.pause_s


def _stop(parts: list[Part]) -> None:
    for part in parts:
        if (process := part.process) is not None:
            process.terminate()
            process.join(_GRACE_S)
            process.kill()
            _kill_group(process.pid)
            process.join()
            part.process = None


def _kill_group(leader: int | None) -> None:
    """Kill a part's process group, which includes the flow runs that it has started."""
    if sys.platform != "win32" and leader is not None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _run_part(
    job: str, arguments: tuple[object, ...], niceness: int, log: Path, gc_threshold: tuple[int, ...]
) -> None:
    gc.set_threshold(*gc_threshold)
    if sys.platform != "win32":
        # In its own group, a part does not get Ctrl-C, so the supervisor can stop it in order.
        os.setsid()
        os.nice(niceness)
    with log.open("ab") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    threading.Thread(target=_exit_with_supervisor, daemon=True).start()
    module, function = job.split(":")
    getattr(importlib.import_module(module), function)(*arguments)


def _exit_with_supervisor() -> None:
    if supervisor := multiprocessing.parent_process():
        supervisor.join()
        _kill_group(os.getpid())
        os._exit(1)
