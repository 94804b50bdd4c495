"""Keep a lab's private files out of a git checkout that happens to contain them."""

import re
from collections.abc import Iterable
from pathlib import Path

_HEADING = "# Written by dustledger: these files hold a lab's records or its private key."


def find_checkout(folder: Path) -> Path | None:
    """Return the top of the git checkout that the folder lies in, if there is one."""
    folder = folder.resolve()
    return next((top for top in (folder, *folder.parents) if (top / ".git").exists()), None)


def escape_pattern(name: str) -> str:
    """Return the gitignore pattern that matches exactly this name."""
    return re.sub(r"([][*?\\ ])", r"\\\1", name)


def ignore_in_git(folder: Path, patterns: Iterable[str]) -> None:
    """Have git ignore these names in the folder. Outside a checkout, nothing is written.

    A .gitignore of our own moves with its folder. Somebody else's is left as it is, and the
    names go into the checkout's local list of exclusions instead.
    """
    folder = folder.resolve()
    if (top := find_checkout(folder)) is None:
        return
    file, prefix = folder / ".gitignore", "/"
    if file.exists() and _HEADING not in _read_lines(file):
        file = _git_folder(top) / "info" / "exclude"
        prefix += "".join(f"{escape_pattern(part)}/" for part in folder.relative_to(top).parts)
    else:
        patterns = (".gitignore", *patterns)
    known = _read_lines(file)
    wanted = (_HEADING, *(prefix + pattern for pattern in patterns))
    if missing := [line for line in wanted if line not in known]:
        file.parent.mkdir(exist_ok=True)
        with file.open("a", encoding="utf-8", errors="surrogateescape") as stream:
            stream.write("\n".join(["", *missing, ""] if known else [*missing, ""]))


def _read_lines(file: Path) -> list[str]:
    return file.read_text("utf-8", "surrogateescape").splitlines() if file.exists() else []


def _git_folder(top: Path) -> Path:
    """Return git's folder. In a worktree or a submodule, .git is a file that names it."""
    git = top / ".git"
    if git.is_file():
        git = top / _read_lines(git)[0].removeprefix("gitdir: ")
    return git / next(iter(_read_lines(git / "commondir")), "")
