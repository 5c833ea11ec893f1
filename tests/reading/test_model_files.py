"""Each format against what its documentation says, on small files."""

import gzip
import json
import re
import warnings
from pathlib import Path

import pytest
from flint import fmpq
from support import PUBLISHED, run, write

from certbp import InputError, Limits, Problem
from certbp.reading.statement import load_statement

pytestmark = pytest.mark.filterwarnings("ignore::certbp.InputWarning")

LP = """\\ a comment
Maximize
 gain: 3 x[steel,2] + 0.1 y - 2 + [ y ^ 2 - 4 y * z ] / 2
Subject To
 c#1: x[steel,2] + y
   <= 4
 -1 <= y - z <= inf
 ball: - [ y^2 + z * z ] >= -9
Bounds
 -inf <= y <= +Infinity
 z <= 7
Generals
 z
End
"""
MPS = """NAME demo
ROWS
 N cost
 L cap
 E mix
COLUMNS
 x cost 1 cap 2
 x mix 1
 y cost -0.1 cap 1
RHS
 rhs cap 4 mix 1
BOUNDS
 UP bnd y 3
ENDATA
"""
NL = """g3 1 1 0
 2 1 1 0 0
 1 0
 0 0
 2 0 0
 0 0 0 1
 0 0 0 1 0
 2 1
 0 0
 0 0 0 0 0
C0
o2
v0
v1
O0 1
n0.1
r
1 4
b
0 0 3
3
k1
1
J0 2
0 0
1 2
G0 1
0 1
"""
AUX = "N 1\nM 1\nLC 1\nLR 0\nLO 2\nOS -1\n"
SAMPLES = {"m.lp": LP, "m.mps": MPS, "m.nl": NL, "m.pip": "Min\n x y^2 - 2 x * z\nst\n x^3 + 1 == 2\nEnd\n"}


def read(name, old="", new=""):
    assert old in SAMPLES[name]
    return load_statement(write(name, SAMPLES[name].replace(old, new, 1)))


def rows(statement):
    return statement.document["subject_to"]


def test_lp():
    statement = read("m.lp")
    assert statement.document == {
        "variables": ["x_steel_2", "y", "z"],
        "integer": ["z"],
        "maximize": "3*x_steel_2 + 0.1*y - 2 + 0.5*y^2 - 2*y*z",
        "subject_to": ["x_steel_2 + y <= 4", "y - z >= -1", "-y^2 - z^2 >= -9", "x_steel_2 >= 0", "0 <= z <= 7"],
        "labels": {"names": {"x_steel_2": "x[steel,2]"}, "leader": ["c#1", None, "ball"]},
    }
    assert statement.origin == (("x[steel,2]", "y", "z"), ("c#1", None, "ball"), (), ())


def test_pip():
    statement = read("m.pip")
    assert (statement.document["minimize"], rows(statement)[0]) == ("x*y^2 - 2*x*z", "x^3 + 1 == 2")


def test_nl_with_and_without_names():
    document = read("m.nl").document
    assert (document["maximize"], document["integer"]) == ("0.1 + v0", ["v1"])
    assert document["subject_to"] == ["v0*v1 + 2*v1 <= 4", "0 <= v0 <= 3"]
    write("m.col", "x['a b']\ny\n")
    write("m.row", "cap[1]\nprofit\n")
    assert read("m.nl").origin[:2] == (("x['a b']", "y"), ("cap[1]",))
    write("m.col", "x\n")
    with pytest.raises(InputError, match=r"\.col file should list 2"):
        read("m.nl")


def test_a_deeply_nested_sum_needs_no_recursion():
    assert rows(read("m.nl", "o2\nv0\n", "o0\nv0\n" * 5000))[0] in ("3*v1 + 5000*v0 <= 4", "5000*v0 + 3*v1 <= 4")


def test_fixed_mps_may_have_blanks_in_names():
    text = (
        "NAME\nROWS\n N  all cost\n G  row 1\nCOLUMNS\n"
        "    col 1     all cost            1.   row 1              2.5\n"
        "RHS\n              row 1               5.\nBOUNDS\n UP           col 1               9.\nENDATA\n"
    )
    assert "'row 1': 2.5*'col 1' >= 5" in str(Problem.load(write("f.mps", text)))


@pytest.mark.parametrize(
    ("name", "old", "new", "row", "remark"),
    [
        ("m.mps", "cap 2", "cap 0.12345678901234567890123", "0.12345678901234567890123*x + y <= 4", None),
        ("m.mps", "cap 2", "cap 2.5D-1", "0.25*x + y <= 4", None),
        ("m.mps", "x mix 1", "x mix 3 $ a comment", "3*x == 1", None),
        ("m.mps", "BOUNDS", "RANGES\n r cap -3\nBOUNDS", "1 <= 2*x + y <= 4", None),
        ("m.mps", "BOUNDS", "RANGES\n r mix -3\nBOUNDS", "-2 <= x <= 1", None),
        ("m.mps", "BOUNDS", "RANGES\n mix 3\nBOUNDS", "1 <= x <= 4", None),
        ("m.mps", "x mix 1", "x mix 0 cap 0\n x mix 3", "3*x == 1", None),
        ("m.mps", "x mix 1", "x mix 1 cap 0", "2*x + y <= 4", None),
        ("m.mps", " L cap\n E mix", "LAZYCONS 1\n L cap\nLAZYCONS 3\n E mix", "x == 1", None),
        ("m.nl", "k1\n1\nJ0 2\n0 0\n1 2\n", "", "v0*v1 <= 4", None),
        ("m.mps", "y 3", "y 1e20", "y >= 0", "1e20 or more"),
        ("m.mps", "y 3", "y 9.9e19", "0 <= y <= 99000000000000000000", None),
        ("m.mps", "y 3", "y 0", "y == 0", None),
        ("m.mps", "y 3", "y -3", "y <= -3", "negative upper bound"),
        ("m.mps", "y 3", "y -3\n LO bnd y 0", "0 <= y <= -3", None),
        ("m.mps", "y 3", "y 3\n MI bnd y", "y <= 3", None),
        ("m.mps", "y 3", "y 3\n UP bnd y 5", "0 <= y <= 5", "given twice"),
        ("m.mps", "y 3", "y 3\n LO bnd w 5", "w >= 5", "only in BOUNDS"),
        ("m.mps", " L cap", " N cap", "x == 1", "further row of type N"),
        ("m.mps", "ROWS", "*SENSE:Maximize\nROWS", "x == 1", "only a comment"),
        ("m.mps", "ENDATA", "QCMATRIX mix\n x y 1\n y x 1\n y y 3\nENDATA", "x + 2*x*y + 3*y^2 == 1", None),
        ("m.mps", "ENDATA", "QSECTION mix\n x y 1\n y y 3\nENDATA", "x + x*y + 1.5*y^2 == 1", None),
        ("m.lp", "z <= 7", "z <= -7", "0 <= z <= -7", "lower one stays 0"),
        ("m.lp", "z <= 7", "7 >= z >= -2", "-2 <= z <= 7", None),
        ("m.lp", "z <= 7", "z <= 7\n z = 2", "z == 2", "given twice"),
        ("m.lp", "Generals", "z >= 1\nBinaries", "z == 1", "wider bounds"),
        ("m.lp", "-1 <= y - z <= inf", "2y-3z=<1", "2*y - 3*z <= 1", "no blank"),
        ("m.lp", "-1 <= y - z <= inf", "0 >= 1", "0 >= 1", None),
        ("m.lp", "-1 <= y - z <= inf", "empty: > -1", "0 >= -1", None),
        ("m.lp", "-1 <= y - z <= inf", "c#1: y + y = 1", "2*y == 1", "later ones are numbered"),
        ("m.lp", "-1 <= y - z <= inf", "7: y/2 = 1", "y_2 == 1", "name of a variable"),
        ("m.lp", "Bounds", "Lazy Constraints\n late: y <= 1\nSemi\nBounds", "y <= 1", None),
        ("m.nl", "o2\nv0\nv1", "o3\no5\nv0\nn3\nn3", "1/3*v0^3 + 2*v1 <= 4", None),
        ("m.nl", "o2\nv0\nv1", "o1\no77\nv0\no16\nv1", "3*v1 + v0^2 <= 4", None),
        ("m.nl", "0\nC0\no2\nv0", "1\nV2 1 0\n0 3\nn1\nC0\no2\nv2", "3*v0*v1 + 3*v1 <= 4", None),
    ],
)
def test_readings(name, old, new, row, remark):
    statement = read(name, old, new)
    assert row in rows(statement)
    assert [remark in each for each in statement.origin.remarks] == ([True] if remark else [])


@pytest.mark.parametrize(
    ("section", "terms"),
    [("QUADOBJ\n x x 2\n x y 3", "x^2 + 3*x*y"), ("QMATRIX\n x x 2\n x y 3\n y x 3", "x^2 + 3*x*y")],
)
def test_quadratic_objectives_are_halved(section, terms):
    assert read("m.mps", "ENDATA", f"{section}\nENDATA").document["minimize"] == f"x - 0.1*y + {terms}"


def test_an_integer_with_no_bounds_is_binary_and_the_objective_constant_is_negated():
    text = MPS.replace("COLUMNS", "COLUMNS\n m 'MARKER' 'INTORG'").replace(
        "RHS", " m 'MARKER' 'INTEND'\nRHS\n rhs cost 5"
    )
    with pytest.warns(UserWarning) as said:
        document = Problem.load(write("m.mps", text.replace("ROWS", "OBJSENSE MAX\nROWS"))).to_dict()
    assert (document["binary"], document["integer"], document["maximize"]) == (["x"], ["y"], "x - 0.1*y - 5")
    assert len(said) == 2 and "x: an integer with no bounds" in str(said[1].message)


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        ("m.lp", "End", "SOS\n s1: S1:: y:1 z:2\nEnd", 15, "special ordered sets"),
        ("m.lp", "End", "Semi-Continuous\n y\nEnd", 15, "semi-continuous"),
        ("m.lp", "End", "General Constraints\n g: y = LOG ( z )\nEnd", 15, "general constraints"),
        ("m.lp", "<= 4", "= 1 -> y <= 4", 6, "indicator"),
        ("m.lp", "<= 4", "<= 4 - z\n - y <= 1", 6, "variables stand on the left"),
        ("m.lp", "<= 4", "<= 4,5", 6, "one number"),
        ("m.lp", "<= 4", ">= 1e20", 7, "+infinity"),
        ("m.lp", "<= 4", "+ log(z) <= 4", 6, "no polynomial"),
        ("m.lp", "<= 4", "+ log(1 + z) <= 4", 6, "no functions"),
        ("m.lp", "<= 4", "z <= 4", 6, "expected +, -"),
        ("m.lp", "<= 4", "* z <= 4", 6, "square brackets"),
        ("m.lp", "<= 4", "+ 1e999 z <= 4", 6, "exponent"),
        ("m.lp", " ] / 2", " ]", 3, "expected / 2"),
        ("m.lp", "z * z ]", "z * z ] / 2", 8, "only the objective's"),
        ("m.lp", "y ^ 2", "y ^ 3", 3, "degree 2"),
        ("m.lp", "Maximize", "max: 3 x;", 2, "lp_solve"),
        ("m.lp", "Maximize", "Maximize multi-objectives", 3, "several objectives"),
        ("m.lp", "Subject To", "Subjekt To", 4, "Subject To"),
        ("m.lp", "z <= 7", "1 <= z >= 7", 11, "a range"),
        ("m.lp", "z <= 7\nGenerals\n z", "0 <= bin <= 1\nGenerals\n bin z", 13, "both a keyword and a variable"),
        ("m.lp", "End\n", "", 13, "cut short"),
        ("m.lp", "End\n", "End\n y <= 1", 15, "after End"),
        ("m.pip", "y^2", "y^0.5", 2, "whole number"),
        ("m.pip", "y^2", "y^-1", 2, "whole number"),
        ("m.pip", "2 x", "1/2 x", 2, "found '/'"),
        ("m.mps", "ENDATA", "SOS\n S1 s\nENDATA", 14, "special ordered sets"),
        ("m.mps", "ENDATA", "INDICATORS\n IF cap x 1\nENDATA", 14, "indicator"),
        ("m.mps", "UP", "SC", 13, "semi-continuous"),
        ("m.mps", "BOUNDS", "BOUND", 12, "not a section"),
        ("m.mps", "x mix 1", "x mux 1", 8, "not listed in ROWS"),
        ("m.mps", "x mix 1", "x cap 1", 8, "two entries"),
        ("m.mps", "x mix 1", "x mix 1,5", 8, "decimal point"),
        ("m.mps", "x mix 1", "x mix nan", 8, "finite number"),
        ("m.mps", "RHS", " x cost 1\nRHS", 10, "stand together"),
        ("m.mps", " E mix", " E cap", 5, "two rows"),
        ("m.mps", " mix 1\nBOUNDS", "\n other mix 1\nBOUNDS", 12, "second vector"),
        ("m.mps", "ENDATA", "QUADOBJ\n x y 1\n y x 1\nENDATA", 16, "each pair once"),
        ("m.mps", "ENDATA", "QMATRIX\n x y 1\nENDATA", 16, "not symmetric"),
        ("m.mps", "\nENDATA\n", "", 13, "cut short"),
        ("m.mps", "ENDATA", "ENDATA\nQUADOBJ", 15, "after ENDATA"),
        ("m.nl", "g3", "b3", 1, "binary"),
        ("m.nl", "o2\nv0", "o43", 12, "in the constraint C0, log gives no polynomial"),
        ("m.nl", "o2", "o3", 12, "division by a variable"),
        ("m.nl", "o2\nv0\nv1", "o5\nv0\nn0.5", 12, "whole number"),
        ("m.nl", "2 1 1 0 0", "2 1 2 0 0", 2, "several objectives"),
        ("m.nl", "1 4", "5 1 1", 18, "complementarity"),
        ("m.nl", "C0", "S0 1 sosno\n0 1\nC0", 11, "special ordered sets"),
        ("m.nl", "C0", "F0 0 1 gamma\nC0", 11, "imported functions"),
        ("m.nl", "G0 1\n0 1\n", "", 26, "cut"),
        ("m.nl", "J0 2\n0 0\n1 2\n", "", 25, "cut"),
    ],
)
def test_what_is_not_understood_exits_2_with_the_line(name, old, new, line, cause):
    assert old in SAMPLES[name]
    outcome = run("certify", write(name, SAMPLES[name].replace(old, new, 1)))
    assert outcome.status == 2 and outcome.err.startswith(f"certbp: {name}: line {line}: ") and cause in outcome.err


@pytest.mark.parametrize(("name", "advice"), [("m.gms", "Convert"), ("m.osil", "SCIP"), ("m.mps.bz2", "unpack")])
def test_other_formats_are_refused_with_advice(name, advice):
    outcome = run("certify", write(name, "anything"))
    assert outcome.status == 2 and advice in outcome.err


@pytest.mark.parametrize("name", SAMPLES)
def test_no_file_that_is_cut_at_a_line_is_read(name):
    lines = SAMPLES[name].splitlines(keepends=True)
    for count in range(len(lines)):
        with pytest.raises(InputError):
            Problem.load(write(name, "".join(lines[:count])))


@pytest.mark.parametrize("name", SAMPLES)
def test_saved_in_other_ways(name):
    text, expected = SAMPLES[name], read(name).document
    for data in (text.replace("\n", "\r\n").encode("utf-16"), text.replace(" ", "\t").rstrip().encode("utf-8-sig")):
        Path(name.upper()).write_bytes(data)
        Path(f"{name}.gz").write_bytes(gzip.compress(data))
        assert load_statement(name.upper()).document == load_statement(f"{name}.gz").document == expected


def test_a_damaged_or_swollen_archive_is_refused():
    Path("m.lp.gz").write_bytes(gzip.compress(LP.encode())[:-9])
    with pytest.raises(InputError, match="cannot be unpacked"):
        Problem.load("m.lp.gz")
    Path("m.lp.gz").write_bytes(gzip.compress(b" " * 10**5))
    with pytest.raises(InputError, match="file_size"), Limits(file_size=10**4).applied():
        Problem.load("m.lp.gz")


@pytest.mark.parametrize(
    "aux",
    [
        AUX,
        "N 1 M 1 LC y LR cap LO 2 OS -1",
        "N 1\nM 1\nOS -1\n@VARSBEGIN\ny 2\n@CONSTSBEGIN\ncap\n",
        "@NUMVARS\n1\n@NUMCONSTRS\n1\n@OBJSENSE\nMAX\n@VARSBEGIN\ny 2.\n@VARSEND\n@CONSTRSBEGIN\ncap\n@CONSTRSEND\n"
        "@NAME\nTwo words N 2\n@MPS\nm.mps\n# a comment\n",
    ],
)
def test_every_dialect_of_the_auxiliary_file(aux):
    document = Problem.load(write("m.mps", MPS), aux=write("f.txt", aux)).to_dict()
    assert document["follower"] == {
        "variables": ["y"],
        "maximize": "2*y",
        "subject_to": ["2*x + y <= 4", "0 <= y <= 3"],
    }
    assert (document["variables"], document["subject_to"]) == (["x"], ["x == 1", "x >= 0"])


def test_interdiction_enlarges_the_model_as_mibs_does():
    aux = write("f.txt", "N 2 M 4 LC 2 LC 3 LR 1 LR 2 LR 3 LR 4 LO 1 LO -1 IC 5 IC 6 IB 7")
    with pytest.raises(InputError, match="'x' can be interdicted, so it needs an upper bound"):
        Problem.load(write("m.mps", MPS), aux)
    document = Problem.load(write("m.mps", MPS.replace("ENDATA", " UP bnd x 2\nENDATA")), aux).to_dict()
    assert (document["binary"], document["minimize"]) == (["x_x", "x_y"], "-x + 0.1*y")
    assert document["subject_to"] == ["5*x_x + 6*x_y <= 7"]
    assert document["follower"]["subject_to"][:4] == ["2*x + y <= 4", "x == 1", "x + 2*x_x <= 2", "y + 3*x_y <= 3"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("LC 1", "LC 2", "line 3: the model has no column '2'"),
        ("LR 0", "LR 0 LR 1", "line 2: the count is 1, but 2"),
        ("M 1", "M 2 LR 0", "line 4: the row '0' is listed twice"),
        ("OS -1", "OS 0", "line 6: expected 1 or MIN"),
        ("OS -1", "OS -1 OS 1", "line 6: OS is given twice"),
        ("OS -1", "SENSE -1", "line 6: 'SENSE' is not a keyword"),
        ("OS -1", "IB 1", "line 6: interdiction needs"),
    ],
)
def test_a_faulty_auxiliary_file_is_refused(old, new, cause):
    with pytest.raises(InputError, match=re.escape(f"m.mps: f.txt: {cause}")):
        Problem.load(write("m.mps", MPS), write("f.txt", AUX.replace(old, new)))


def test_the_auxiliary_file_of_the_same_stem_is_taken_and_named():
    write("m.mps", MPS.replace("-0.1", "1"))
    write("m.txt", AUX)
    with pytest.warns(UserWarning, match="m.txt looks like MibS's file"):
        assert "follower" not in Problem.load("m.mps").to_dict()
    write("m.aux", AUX)
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        found = run("certify", "m.mps", "--json")
    assert found.record["upper"] == "3" and "m.aux" in found.err and "m.aux" in found.record["notes"][0]
    assert run("certify", "m.mps", "-o", "m.aux").status == 2
    for flags, status in (([], 0), (["--aux", "m.txt"], 0), (["--aux", "none"], 1)):
        assert run("check", "m.cert.json", "--problem", "m.mps", *flags).status == status
    for aux, status in (({}, 0), ({"aux": "m.txt"}, 0), ({"aux": False}, 1)):
        required = write("r.json", json.dumps({"m.cert.json": {"problem": "m.mps"} | aux}))
        assert run("check", "m.cert.json", "--require", required).status == status


@pytest.mark.skipif(not PUBLISHED.is_dir(), reason="the published files are not here")
def test_published_pairs_have_their_known_point_and_value():
    for name, known in json.loads((PUBLISHED / "mibs/expected.json").read_text()).items():
        model = load_statement(PUBLISHED / f"mibs/{name}.mps", PUBLISHED / "mibs" / known["aux"]).model
        point = {v: fmpq(known["nonzeros_of_point"].get(v, "0")) for v in model.variables}
        assert (len(model.leader_variables), len(model.follower_variables)) == (known["nx"], known["ny"])
        assert str(model.objective.substitute(point)) == known["value"]
        assert all(row.poly.substitute(point).constant >= 0 for row in model.rows.values())
