"""A command in a process of its own, forked from one that has the large libraries loaded.

Our own modules are not among them, so that a command still has to import what it needs.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_FORKING = multiprocessing.get_context("forkserver")
_FORKING.set_forkserver_preload(
    [
        *("alembic.command", "cryptography.hazmat.primitives.serialization", "fastapi", "jinja2"),
        *("openpyxl", "pandera.pandas", "pypdf", "reportlab.pdfgen.canvas", "rich.table"),
        *("sqlalchemy.orm", "typer", "uncertainties", "weasyprint", "xlsxwriter"),
    ]
)


def run_forked(command):
    with tempfile.TemporaryDirectory() as folder:
        streams = Path(folder, "stdout"), Path(folder, "stderr")
        child = _FORKING.Process(target=_be, args=(command, streams, dict(os.environ)))
        child.start()
        child.join(300)
        child.kill()
        child.join()
        said = [stream.read_text(encoding="utf-8") for stream in streams]
    return subprocess.CompletedProcess(command, child.exitcode, *said)


def _be(command, streams, environment):
    for number, stream in enumerate(streams, 1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT), number)
    os.environ.update(environment)
    sys.argv = command
    from dustledger.cli.main import main

    main()
