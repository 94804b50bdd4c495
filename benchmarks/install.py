"""Install dustledger from a wheel and a git URL, on Python 3.11 and 3.13, and check that it works.

Usage: ./benchmark install

The benchmark installs the last commit, and needs access to a package index.
"""

import http.cookiejar
import json
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import closing
from pathlib import Path

import pypdf
from timing import Scoreboard

ROOT = Path(__file__).resolve().parents[1]
VERSIONS = ("3.11", "3.13")


def run(*command: object, cwd: Path) -> str:
    """Run a command and return its output, or exit if it fails."""
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, cwd=cwd)
    if done.returncode:
        raise SystemExit(f"failed: {command}\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout


def python_of(version: str) -> str | None:
    """Return the path of a working Python of this version, or None."""
    of_pyenv = Path.home().glob(f".pyenv/versions/{version}.*/bin/python")
    for found in filter(None, (shutil.which(f"python{version}"), *map(str, of_pyenv))):
        if subprocess.run([found, "-c", ""], capture_output=True).returncode == 0:
            return found
    return None


def lacks(command: Path, example: Path, work: Path) -> list[str]:
    """Return the parts that an installation lacks, such as its fonts or translations.

    To find out, process a German campaign into a lab of format 2, and then serve that lab.
    """
    shutil.copytree(example, work / "campaign")
    settings = work / "campaign" / "campaign.toml"
    text = re.sub(r"(?m)^language.*\n", "", settings.read_text(encoding="utf-8"))
    settings.write_text(f'language = "de"\n{text}', encoding="utf-8")
    (work / "lab").mkdir()
    with closing(sqlite3.connect(work / "lab" / "ledger.sqlite")) as old:
        old.executescript((ROOT / "tests/models/formats/2.sql").read_text(encoding="utf-8"))
    run(command, "process", "campaign", "--lab", "lab", "--out", "out", cwd=work)
    run(command, "verify", "out/report.pdf", cwd=work)
    first_page = pypdf.PdfReader(work / "out" / "report.pdf").pages[0]
    fonts = [font.get_object()["/BaseFont"] for font in first_page["/Resources"]["/Font"].values()]
    found = {
        "migrations": any(work.glob("lab/before-format-*/ledger.sqlite")),
        "translations": "Grenzwert" in first_page.extract_text(),
        "fonts": all("Dustledger" in font for font in fonts),
        **_served(command, work),
    }
    return [name for name, is_there in found.items() if not is_there]


def _served(command: Path, work: Path) -> dict[str, bool]:
    cookies = urllib.request.HTTPCookieProcessor(http.cookiejar.CookieJar())
    browser = urllib.request.build_opener(urllib.request.ProxyHandler({}), cookies)
    arguments = [command, "serve", "--lab", "lab", "--port", "0"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, cwd=work) as server:
        try:
            url = server.stdout.readline().split()[-1]
            login = json.dumps({"name": "technician", "password": "synthetic password"}).encode()
            headers = {"Content-Type": "application/json", "X-CSRF-Token": "none"}
            browser.open(urllib.request.Request(f"{url}/login", login, headers))
            page = browser.open(f"{url}/station").read().decode()
            static = re.findall(r'"(/static/[^"]+)"', page)
            for _ in range(120):
                if are_running := b"running" in browser.open(f"{url}/health").read():
                    break
                time.sleep(1)
            return {
                "pages": bool(static) and all(browser.open(url + path).read() for path in static),
                "flows": are_running,
            }
        finally:
            server.terminate()


def main(scratch: Path) -> bool:
    board, clone = Scoreboard(), scratch / "clone"
    run("git", "clone", ROOT, clone, cwd=scratch)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", clone, cwd=scratch)
    sources = {"a wheel": next(scratch.glob("*.whl")), "a git URL": f"git+{ROOT.as_uri()}"}
    for version in VERSIONS:
        if (python := python_of(version)) is None:
            board.row(False, f"Python {version}", "not found", "", "", "works")
            continue
        programs = scratch / version / "bin"
        run(python, "-m", "venv", programs.parent, cwd=scratch)
        for name, source in sources.items():
            run(programs / "pip", "install", "-c", clone / "constraints.txt", source, cwd=scratch)
            (work := scratch / f"{version} {name}").mkdir()
            lacking = lacks(programs / "dustledger", clone / "examples" / "pellet-boiler", work)
            outcome = f"lacks {', '.join(lacking)}" if lacking else "works"
            board.row(not lacking, f"Python {version}, from {name}", outcome, "", "", "works")
            run(programs / "pip", "uninstall", "--yes", "dustledger", cwd=scratch)
    return board.missed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder)))
