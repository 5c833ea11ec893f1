"""A verdict rests on the kernel, the standard library and flint, and on no `assert`."""

import ast
import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from forging import text_of

import certbp.kernel
from certbp.kernel.errors import InputError
from certbp.kernel.verdict import verify

KERNEL = Path(certbp.kernel.__file__).parent
SOURCES = sorted(KERNEL.glob("*.py"))
TOPICS = ("exclusions", "generators", "identities", "points", "reading", "sets", "slater", "trees")
TOPICS += ("curves", "existence", "integers", "intervals")
TOPICS += ("answers", "definitions", "kkt", "nested", "refutations", "worst_cases", "chords", "steps")
OPTIMISED = """
import json, sys
sys.path[:0] = sys.argv[1:]
from certbp.kernel.errors import InputError
from certbp.kernel.verdict import verify

def answer(text):
    try:
        return repr(vars(verify(text)))
    except InputError as error:
        return str(error)

answers = [answer(text) for text in json.load(sys.stdin)]
print(json.dumps([sys.flags.optimize, answers, [name for name in sys.modules if name.startswith("certbp.")]]))
"""


def full_answer(text):
    try:
        return repr(vars(verify(text)))
    except InputError as error:
        return str(error)


def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.name)
def test_the_kernel_imports_only_itself_the_standard_library_and_flint(path):
    allowed = (sys.stdlib_module_names - {"importlib"}) | {"flint"}
    foreign = []
    for node in nodes_of(path):
        if isinstance(node, ast.Import):
            foreign += [alias.name for alias in node.names if alias.name.partition(".")[0] not in allowed]
        elif (
            isinstance(node, ast.ImportFrom)
            and node.level != 1
            and (node.level or node.module.partition(".")[0] not in allowed)
        ):
            foreign.append(ast.unparse(node))
    assert foreign == []


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.name)
def test_the_kernel_has_no_assert_no_float_and_no_eval(path):
    nodes = nodes_of(path)
    assert not [node.lineno for node in nodes if isinstance(node, ast.Assert)]
    assert not [node.lineno for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, float)]
    assert not {node.id for node in nodes if isinstance(node, ast.Name)} & {
        "__debug__",
        "__import__",
        "eval",
        "exec",
        "float",
    }


def test_the_verdicts_are_the_same_under_python_o():
    rules = [rule for topic in TOPICS for rule in import_module(f"test_kernel_{topic}").RULES]
    texts = sorted({text_of(document) for rule in rules for document in (rule.honest, rule.forged)})
    command = [sys.executable, "-O", "-B", "-c", OPTIMISED, str(KERNEL.parents[1])]
    done = subprocess.run(command, input=json.dumps(texts), capture_output=True, text=True, check=True)
    optimize, answers, modules = json.loads(done.stdout)
    assert optimize == 1
    assert answers == list(map(full_answer, texts))
    assert [name for name in modules if not name.startswith("certbp.kernel")] == []
