"""The process in which probes run, so that a crash or a hang costs only the fact in hand.

It speaks to its supervisor in lines of JSON. The first that it reads names the Python module, if
any, and it answers ["ready"] or ["unfit", reason]. Each later one is a task, and it answers with
["in", routine] and ["in", null] around each call, and then ["verdict", status, observed].
"""

import importlib
import json
import os
import queue
import signal
import threading
from collections.abc import Mapping
from typing import Any, TextIO

from hslcompat.conformance._fact import DIFFERS, Fact, Verdict, judge
from hslcompat.conformance._facts import family_facts
from hslcompat.conformance._fortran.building import Program
from hslcompat.conformance._fortran.library import FortranLibrary
from hslcompat.conformance._fortran.server import Server
from hslcompat.conformance._implementation import Implementation, Untested


class Worker:
    def __init__(self, answers: TextIO) -> None:
        self._answers = answers
        self._module: str | None = None
        self._servers: dict[str, dict[str, Server]] = {}
        self._shunned: Mapping[str, str] = {}

    def say(self, *message: Any) -> None:
        print(json.dumps(message), file=self._answers, flush=True)

    def load(self, module: str | None) -> None:
        try:
            if module is not None:
                importlib.import_module(module)
        except (Exception, SystemExit) as error:
            self.say("unfit", f"{type(error).__name__}: {error}")
        else:
            self._module = module
            self.say("ready")

    def do(self, id: str, programs: Mapping[str, Any] | None, shunned: Mapping[str, str]) -> None:
        """Probe one fact, without calling the `shunned` routines, which come with the reason."""
        family, self._shunned = id.partition(".")[0], shunned
        fact = next(fact for fact in family_facts(family) if fact.id == id)
        if programs is None:
            verdict = judge(fact, Implementation(self._module, family, self._watch))
        else:
            verdict = self._judge_in_fortran(fact, programs)
        self.say("verdict", *verdict)

    def _watch(self, routine: str | None) -> None:
        if routine is not None and routine in self._shunned:
            raise Untested(self._shunned[routine])
        self.say("in", routine)

    def _judge_in_fortran(self, fact: Fact, programs: Mapping[str, Any]) -> Verdict:
        """An earlier probe may have spoilt the program's memory, so a new one has the last word."""
        if fact.family not in self._servers:
            made = {precision: Server(Program(*found)) for precision, found in programs.items()}
            self._servers[fact.family] = made
        servers = self._servers[fact.family]
        used = any(server.is_running for server in servers.values())
        library = FortranLibrary(servers, fact.family, self._watch)
        verdict = judge(fact, library)
        if verdict.status == DIFFERS and used:
            for server in servers.values():
                server.stop()
            verdict = judge(fact, library)
        return verdict


def _take_over(descriptor: int, mode: str) -> Any:
    """Keep a standard stream for the supervisor, and leave the implementation a null one."""
    stream = open(os.dup(descriptor), mode)  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    return stream


def _listen(tasks: TextIO, inbox: "queue.SimpleQueue[Any]", idle: threading.Event) -> None:
    """Pass on the tasks. If the supervisor goes while a probe runs, end this process group."""
    for line in tasks:
        inbox.put(json.loads(line))
    if not idle.wait(1):
        os.killpg(0, signal.SIGKILL)
    inbox.put(None)


def main() -> None:
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    idle, worker = threading.Event(), Worker(_take_over(1, "w"))
    threading.Thread(target=_listen, args=(_take_over(0, "r"), inbox, idle), daemon=True).start()
    worker.load(**inbox.get())
    idle.set()
    while task := inbox.get():
        idle.clear()
        worker.do(**task)
        idle.set()
