import socket

import pytest

from support.expected import EXAMPLE
from support.product import dustledger, in_process, scan_pdf, sql, store


@pytest.fixture
def lab(tmp_path):
    store(tmp_path / "lab", EXAMPLE)
    return tmp_path / "lab"


def labels(lab, *options, run=in_process):
    return run("labels", "EXAMPLE-2026-041", "--lab", lab, *options, cwd=lab.parent)


def prints(lab):
    return sql(
        lab / "ledger.sqlite", "SELECT body, actor, reason FROM events WHERE kind = 'labels'"
    )


def test_a_reprint_has_the_same_code_and_is_recorded(lab):
    ((code,),) = sql(lab / "ledger.sqlite", "SELECT code FROM codes WHERE item = 'F104'")
    for name in ("F104", code.lower()):
        done = labels(
            lab, "--item", name, "--out", "again.pdf", "--reason", "smudged", "--by", "OP2"
        )
        assert done.returncode == 0, done.stderr
        assert [text for text, _ in scan_pdf(lab.parent / "again.pdf")] == [code]
    assert prints(lab) == [('{"items":["F104"]}', "OP2", "smudged")] * 2
    in_process("export", "EXAMPLE-2026-041", "--lab", lab, "--out", lab.parent / "export")
    assert f"F104,{code},2\n" in (lab.parent / "export/codes.csv").read_text()


def test_a_printer_gets_what_a_file_gets_and_one_that_is_off_records_no_print(lab):
    with socket.socket() as printer:
        printer.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{printer.getsockname()[1]}"
        off = labels(lab, "--printer", address)
        assert off.returncode == 1
        assert "does not answer" in off.stderr
        assert prints(lab) == []
        printer.listen()
        assert labels(lab, "--printer", address).returncode == 0
        with printer.accept()[0] as connection, connection.makefile("rb") as stream:
            received = stream.read()
    labels(lab, "--out", "job.zpl", run=dustledger)
    assert received == (lab.parent / "job.zpl").read_bytes()
    assert received.count(b"^XA") == 21


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ([], "either --out"),
        (["--out", "a.pdf", "--item", "F9"], "has no item 'F9'"),
        (["--out", "a.pdf", "--start", "41"], "positions 1 to 40"),
        (["--out", "a.zpl", "--stock", "zweckform-3657"], "is a sheet"),
    ],
)
def test_a_print_that_is_refused_is_not_recorded(lab, options, told):
    done = labels(lab, *options)
    assert done.returncode == 2
    assert told in done.stderr
    assert prints(lab) == []
