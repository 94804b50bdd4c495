"""Finding codes are plain strings, so this test does for them what a type checker would."""

import ast

from dustledger.methods.findings import CODE_NAMES
from support.expected import ROOT


def test_every_code_that_the_source_gives_to_a_finding_has_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.glob("methods/**/*.py"))
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    makers = {"finding", "Finding", "Window", "Fault"}
    codes = {
        call.args[0].value
        for call in calls
        if ast.unparse(call.func).rpartition(".")[2] in makers
        if call.args and isinstance(call.args[0], ast.Constant)
    }
    assert {"trend", "repeat-too-early", "weighing-missing"} <= codes
    assert codes - set(CODE_NAMES) == set()
