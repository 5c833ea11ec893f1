"""Fuzz one of the readers with atheris (pip install atheris): fuzz.py READER [libFuzzer options].

READER is expression, problem, claim, table, certificate, lp, pip, mps, nl, aux or solution. Any exception but
InputError is a crash, and so is a verdict that a stored problem's known optimum contradicts.
Example: fuzz.py problem -max_total_time=60
"""

import contextlib
import json
import os
import random
import re
import sys
import tempfile
import warnings
from fractions import Fraction
from functools import cache, partial
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["certbp"]):
    from certbp import Certificate, InputError, InputWarning, Limits, Problem, check
    from certbp.audit.data_files import read_gram, read_list
    from certbp.audit.loading import read_claim
    from certbp.kernel.errors import LimitError
    from certbp.kernel.expression import parse_polynomial
    from certbp.reading.files import decode
    from certbp.reading.models.document import problem_document
    from certbp.reading.models.loading import load_formulation
    from certbp.reading.notation import strict
    from certbp.reading.solutions.loading import read_solution
    from certbp.reading.statement import Statement, load_statement, strict_statement, table_statement

STORED = Path(__file__).resolve().parent.parent / "certificates"
REQUIRED = json.loads((STORED / "required.json").read_text())
NAMES = {"x", "y", "e", "x_1", "α", "p1", "E2", "S"}
PIECES = [
    "0",
    "-1",
    "1/0",
    "1e400",
    "^",
    "**",
    "(",
    ")",
    "[",
    "]",
    "{}",
    "[]",
    '""',
    "null",
    "true",
    "1.5",
    ",",
    "²",
    "//",
    " ",
    "=",
    "\n",
]
CLAIM = 'variables = ["x"]\nminimize = "x^2"\nsubject_to = ["x >= 0"]\n[claim]\nvalue = 0.0\npoint = { x = "0.0" }\n'
CLAIM += (
    '[[claim.term]]\ntimes = ["x"]\nweights = [1.0]\nsquares = ["0.5*x"]\n[[claim.term]]\nbasis = ["x"]\ngram = [[1.0]]'
)
TERMS = [{"exponents": [2], "coefficient": "1"}]
CERTSDP = {
    "certsdp_certificate_version": "1.0",
    "certificate_type": "positivstellensatz_certificate",
    "problem": {"data": {"variables": ["x"], "polynomial": TERMS, "constraints": [{"name": "g", "polynomial": TERMS}]}},
    "solution": {"terms": [{"constraint_product": ["g"], "sos": {"squares": [TERMS]}}]},
}
PART = {"polynomial": {"terms": [[1.5, [2], [1]], [1, [1, 1]], [3]]}}
POEMA = {
    "nvar": 2,
    "variables": ["x", "y"],
    "objective": PART | {"set": "inf"},
    "constraints": [PART | {"set": [0, 1]}],
}
LP = """\\* Problem: m *\\
\\* constant term = 7 *\\
Maximize
 gain: 3 x[a,2] + 0.1 y - 2 + [ y ^ 2 - 4 y * z ] / 2
Subject To
 c#1: x[a,2] + y <= 4
 -1 <= y - z <= 1e20
Lazy Constraints
 - [ y^2 ] = -9
Bounds
 -inf <= y <= 1e30
 z <= 4
 z free
 __dummy = 0
Generals
 z
Binaries
 y
End
"""
PIP = "Min\n o: 11 + x y^2 - 2 x * z#1\nst\n c: x^3 + 1 == 2\nBounds\n 2 <= x\nBinary\n y\nEnd\n"
LINEAR_MPS = """* SCIP STATISTICS
*   Constraints : 2
NAME m
ROWS
 N  o
 L  r
 E  s
COLUMNS
    m         'MARKER'                 'INTORG'
    x         o                    1   r                  2.5
    m         'MARKER'                 'INTEND'
    y         s                 -1e1
RHS
    b         r                    4   o                    1
RANGES
    b         s                   -2
BOUNDS
 UP b         y                    3
 FX b         x                    0   $ a note
 BV b         x
"""
QUADRATIC_PARTS = "QUADOBJ\n x y 1\nQCMATRIX r\n x y 1\n y x 1\nOBJSENSE\n MAX\n"
NL = (
    "g3 1 1 0| 2 1 1 0 0| 1 1| 0 0| 2 2 2| 0 0 0 1| 0 0 1 0 0| 2 1| 1 1| 1 0 0 0 0|S0 1 priority|0 1|V2 1 0|0 3|o16|v1|"
    "C0|o54|3|o2|v0|v2|o5|v1|n2|o3|v0|n4|O0 1|o1|v2|n.1|x1|0 1|r|1 4|b|0 0 3|3|k1|1|J0 2|0 0|1 2|G0 1|0 1|"
).replace("|", "\n")
AUX = [
    "N 1\nM 1\nLC 1\nLR 0\nLO 2\nOS -1\n",
    "N 2 M 2 LC 2 LC 3 LR 1 LR 3 LO 1 LO -1 IC 5 IC 6 IB 7",
    "@NUMVARS\n1\n@NUMCONSTRS\n1\n@VARSBEGIN\ny 2.\n@VARSEND\n@CONSTRSBEGIN\nr\n@CONSTRSEND\n@NAME\nA b\n",
]
SOLUTIONS = [
    "# Objective value = 1.5e+00\nv0 1\nv1 -0.5\n",
    '{"SolutionInfo": {"Status": 2, "ObjVal": "1"}, "Vars": [{"VarName": "v1", "X": 1.5}]}',
    "solution status: optimal solution found\nobjective value: 1\nv1 2 \t(obj:1)\nnlobjvar 1 (obj:1)\n",
    "Model status\nOptimal\n# Primal solution values\nFeasible\nObjective 1\n# Columns 2\nv0 1\nv1 2\n# Rows 0\n",
    "Model status\nOptimal\n# Primal solution values\nFeasible\n# Columns -1\nv1 2 1\n",
    "Columns\nIndex Status Lower Upper Primal Dual Name\n0 BS 0 inf 1 0 v0\n1 0 3 2 v1\nRows\nObjective value: 1\n",
    '<CPLEXSolution><header objectiveValue="1" writeLevel="3"/><variables><variable name="v0" value="1"/>'
    "</variables></CPLEXSolution>",
    "done||Options|3|1|1|0|1|1|2|2|7|0.25|1e0|objno 0 0|suffix 0 1 8 0 0|sstatus|0 3|".replace("|", "\n"),
]


def expression(data: bytes) -> None:
    statement = table_statement({"variables": sorted(NAMES), "minimize": decode(data)})
    poly, text = statement.model.objective, statement.document["minimize"]
    try:
        again = strict(text, NAMES, "")
    except InputError as error:
        raise ValueError("the strict text cannot be read again") from error
    if again != text:
        raise ValueError("the strict text changes when it is read again")
    if parse_polynomial(str(poly), NAMES, "") != poly:
        raise ValueError("a polynomial does not read back from its own text")


def problem(data: bytes) -> None:
    str(Problem.loads(decode(data)))


def claim(data: bytes) -> None:
    read_claim(decode(data), Path("no such folder"))


def table(data: bytes) -> None:
    Path("table.csv").write_bytes(data)
    with contextlib.suppress(InputError):
        read_list(Path("table.csv"))
    read_gram(Path("table.csv"), 2)


def model(name: str, data: bytes, aux: str | None = None) -> None:
    """What a reader accepts, the kernel must accept too."""
    Path(name).write_bytes(data)
    document = problem_document(load_formulation(name, aux)[0])
    try:
        statement = strict_statement(document)
        again = table_statement(document)
    except LimitError:
        return
    except InputError as error:
        raise ValueError("the kernel refuses what the reader made") from error
    if again.model.meaning() != statement.model.meaning():
        raise ValueError("the problem changes when its document is read as a table")


def auxiliary(data: bytes) -> None:
    Path("follower.txt").write_bytes(data)
    model("m.mps", f"{LINEAR_MPS}ENDATA".encode(), "follower.txt")


@cache
def _solved_model() -> Statement:
    Path("solved.nl").write_text(NL)
    return load_statement("solved.nl")


def solution(data: bytes) -> None:
    found = read_solution(decode(data), _solved_model())
    if found.status is None and tuple(found.point) != _solved_model().model.declared:
        raise ValueError("the point does not have just the model's variables")


def certificate(data: bytes) -> None:
    found = Certificate(decode(data))
    verdict = check(found)
    if verdict.status != "rejected":
        found.show()
        optimum = OPTIMA.get(json.dumps(found.to_dict()["problem"]))
        ends = (verdict.lower, optimum, verdict.upper)
        if optimum is not None and (verdict.status in ("infeasible", "unbounded") or not _ordered(ends)):
            raise ValueError(f"a false verdict: {verdict!r}")


def _ordered(values: tuple[Fraction | None, ...]) -> bool:
    given = [value for value in values if value is not None]
    return given == sorted(given)


def _small(pattern: str) -> list[str]:
    return [path.read_text() for path in sorted(STORED.glob(pattern)) if path.stat().st_size < 2500]


OPTIMA = {
    json.dumps(json.loads((STORED / name).read_text())["problem"]): Fraction(entry["value"])
    for name, entry in REQUIRED.items()
    if "value" in entry
}
READERS = {
    "expression": (
        expression,
        ["2x(y − 1)² + 1e-3·α/7", "x[1]**2 - 1//2y^(1+1)", "-.5p53e1*e + Rational(1, 3)", "1.5p1 + 2.`9*^-3S^{2} E₂"],
    ),
    "problem": (problem, [*_small("*/*.toml"), json.dumps(POEMA)]),
    "claim": (claim, [CLAIM, json.dumps(CERTSDP)]),
    "table": (table, ["title\n1,5;2\n2;3e-1\n", "{{1, 2/3},\n{2/3, 4.`}}", '"a","b"\n1,2\n2,4', "w := [x^2, 1//2];"]),
    "lp": (partial(model, "m.lp"), [LP]),
    "pip": (partial(model, "m.pip"), [PIP]),
    "mps": (
        partial(model, "m.mps"),
        [f"{LINEAR_MPS}{QUADRATIC_PARTS}ENDATA\nIMPORTANCES\nx 2", f"{LINEAR_MPS}ENDATA".replace("y  ", "y z")],
    ),
    "nl": (partial(model, "m.nl"), [NL]),
    "aux": (auxiliary, AUX),
    "solution": (solution, SOLUTIONS),
    "certificate": (certificate, _small("*/*.cert.json")),
}


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Half the time, swap whole tokens, which keeps the syntax and so reaches the code behind the parser."""
    draw = random.Random(seed)
    tokens = re.findall(rb'"[^"\n]{0,12}"|\w+|\s+|.', data)
    if draw.random() < 0.5 or not tokens:
        return atheris.Mutate(data, most)
    tokens[draw.randrange(len(tokens))] = draw.choice([draw.choice(tokens), draw.choice(PIECES).encode(), b""])
    return b"".join(tokens)[:most]


def main() -> None:
    reader, seeds = READERS[sys.argv[1]]

    def run(data: bytes) -> None:
        with contextlib.suppress(InputError), Limits(work=50_000).applied():
            reader(data)

    warnings.simplefilter("ignore", InputWarning)
    os.chdir(tempfile.mkdtemp(prefix="certbp-fuzz-"))
    print(f"Inputs that crash are kept in {os.getcwd()}")
    os.mkdir("corpus")
    for number, seed in enumerate(seeds):
        Path("corpus", str(number)).write_text(seed, encoding="utf-8")
    atheris.Setup([sys.argv[0], "corpus", "-timeout=10", "-max_len=4000", *sys.argv[2:]], run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
