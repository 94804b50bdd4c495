"""This module runs a throw-away PostgreSQL server on loopback."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg

from support.needs import need
from support.served import eventually


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def _programs():
    on_path = shutil.which("initdb")
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda p: float(p.parent.name))
    return Path(on_path).resolve().parent if on_path else debian[-1]


class PostgresServer:
    def __init__(self):
        need("postgres")
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="dustledger-pg-")), free_port()
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self.folder, self._user)
        self._run("initdb", "--no-sync", "--auth=trust", "-U", "lab", "-E", "UTF8", "--locale=C")
        self.start()

    def _run(self, program, *arguments):
        command = [_programs() / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, check=True, capture_output=True, user=self._user, cwd=self.folder)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder}"
        self._run("pg_ctl", "start", "--wait", "-l", self.folder / "log", "-o", options)

    def crash(self):
        """Stop the server at once, with no checkpoint and no warning to its clients."""
        running = self.folder / "data/postmaster.pid"
        if running.exists():
            os.kill(int(running.read_text().split()[0]), signal.SIGQUIT)
            eventually(lambda: not running.exists())

    def close(self):
        self.crash()
        shutil.rmtree(self.folder)

    def url(self, name):
        return f"postgresql://lab@127.0.0.1:{self.port}/{name}"

    def new_database(self, options=""):
        name = f"lab_{secrets.token_hex(4)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)
