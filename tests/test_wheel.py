"""What is installed. `./benchmark install` goes on to install it, which needs a package index."""

import shutil
import subprocess
import sys
import zipfile

from support.expected import ROOT


def test_the_wheel_holds_every_file_of_the_package_and_nothing_else(tmp_path):
    folders = [marker.parent for marker in ROOT.glob("*/__init__.py")]
    files = [*ROOT.glob("*.py"), ROOT / "py.typed", *(f for at in folders for f in at.rglob("*.*"))]
    wanted = {path.relative_to(ROOT) for path in files if path.suffix != ".pyc"}
    # A build leaves folders behind, and would take in what an earlier one left.
    hidden = shutil.ignore_patterns(".*", "__pycache__", "build", "*.egg-info", "my-lab", "out")
    shutil.copytree(ROOT, tmp_path / "source", ignore=hidden)
    build = "from setuptools.build_meta import build_wheel; build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path / "source", check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert held == {f"dustledger/{path.as_posix()}" for path in wanted}
