"""No text of a model file is passed over in silence: it is read, remarked on with both readings, or refused."""

import gzip
import json
import random
import tracemalloc
from pathlib import Path

import pytest
from support import run, write
from test_model_files import AUX, LP, MPS, NL, read, rows

from certbp import InputError, InputWarning, Problem
from certbp.reading.statement import load_statement

pytestmark = pytest.mark.filterwarnings("ignore::certbp.InputWarning")

SCIP = "SCIP STATISTICS"
FIXED = (
    "NAME\nROWS\n N  all cost{}\n G  row 1\nCOLUMNS\n"
    "    col 1     all cost            1.   row 1              2.5{}\n"
    "RHS\n              row 1               5.{}\nENDATA\n"
)


def lp(rest, cost="x", sense="Minimize", top=""):
    return f"{top}{sense}\n{cost}\nSubject To\n{rest}\nEnd\n"


def fixed_binary(bounds):
    columns = " m 'MARKER' 'INTORG'\n open link -10\n m 'MARKER' 'INTEND'\n x gain 1 link 1"
    return f"NAME\nOBJSENSE MAX\nROWS\n N gain\n L link\nCOLUMNS\n{columns}\nBOUNDS\n{bounds}\nENDATA\n"


UPPER_THEN_FREE = "c: x + y <= 10\nBounds\nx <= 4\n x Free"


@pytest.mark.parametrize(
    ("name", "text", "optimum", "readings"),
    [
        ("m.mps", fixed_binary(" FX b open 0\n BV b open"), "0", ["is kept", "both 0 and 1"]),
        ("m.mps", fixed_binary(" UP b open 0\n BV b open"), "0", ["is kept", "both 0 and 1"]),
        ("m.mps", fixed_binary(" BV b open\n FX b open 0"), "0", ["the last", "the first"]),
        ("m.mps", fixed_binary(" UP b open 7\n BV b open"), "10", ["the last", "the first"]),
        ("m.mps", fixed_binary(" UP b open 1 $ a note\n BV b open $ and 1 more"), "10", []),
        ("m.lp", lp("c: 1e18 x <= 1e20\nBounds\n x <= 500", sense="Max"), "500", ["as none", "as written"]),
        ("m.lp", lp("c: x >= 1", "x\n\\* constant term = 7 *\\"), "1", ["left out", "7 more"]),
        ("m.lp", lp("c: x >= 1", "x + 7\n\\ Obj. offset : 7"), "8", []),
        ("m.lp", lp("c: x + 2 >= 5"), "3", ["x >= 3", "x >= 5"]),
        ("m.pip", lp("c: x + 2 >= 5"), "3", []),
        ("m.lp", lp(UPPER_THEN_FREE, "- x"), "-10", ["here lifts", "other keeps"]),
        ("m.lp", lp(UPPER_THEN_FREE, "OBJROW: - x", top="\\Problem name: \n\n"), "-4", ["here keeps", "other lifts"]),
        ("m.lp", lp("_dummy: __dummy = 0\n_C1: __dummy <= 3\n_C2: x >= 1"), "1", []),
        ("m.lp", lp("_C1: x >= 1\nBounds\n __dummy = 0", "OBJ: __dummy"), "0", []),
    ],
)
def test_the_optimum_and_both_readings(name, text, optimum, readings):
    record = run("certify", write(name, text), "--json").record
    assert record["lower"] == record["upper"] == optimum
    notes = load_statement(name).origin.remarks
    assert len(notes) == bool(readings) and all(reading in notes[0] for reading in readings)


def test_blanks_at_the_ends_of_lines_do_not_hide_that_cbc_wrote_a_file():
    text = lp(UPPER_THEN_FREE, "OBJROW: - x", top="\\Problem name:\n\n")
    assert "x <= 4" in rows(load_statement(write("m.lp", text.replace("\n", " \t\n"))))


def test_a_solution_with_a_fixed_binary_is_confirmed():
    write("m.mps", fixed_binary(" FX b open 0\n BV b open"))
    assert run("audit", "m.mps", "--solution", write("m.sol", "# Objective value = 0\nopen 0\nx 0\n")).status == 0


def test_an_empty_sum_that_cannot_hold_stays():
    assert "0 >= 3" in rows(load_statement(write("m.lp", lp("_dummy: __dummy = 0\n_C1: __dummy >= 3"))))


@pytest.mark.parametrize("rest", ["c: __dummy <= 3", "c: __dummy = 1", "c: __dummy = 0\nBounds\n __dummy >= 1"])
def test_a_placeholder_that_is_not_zero_is_not_taken_for_zero(rest):
    with pytest.raises(InputError, match="starts with __"):
        load_statement(write("m.lp", lp(rest)))


@pytest.mark.parametrize(
    ("name", "old", "new", "remark"),
    [
        ("m.lp", "z <= 7", "z <= 1e30", "z: a bound or a side of 1e20"),
        ("m.lp", "-1 <= y", "-1e21 <= y", "constraint 2: a bound or a side of 1e20"),
        ("m.lp", "Bounds", " Bounds: -5 <= z <= 5\nBounds", "if it is a heading, delete the colon"),
        ("m.lp", "Bounds", " bounds:\n y + z <= 5\nBounds", "if it is a heading, delete the colon"),
        ("m.lp", "Bounds", " bounds: y + z <= 5\nBounds", None),
        ("m.lp", "Bounds", "Bonds\n - z >= -5\nBounds", "first variable of a constraint"),
        ("m.lp", "0.1 y", "0.1 y\\z", "backslash within a word"),
        ("m.lp", "0.1 y", "0.1 y \\z", None),
        ("m.lp", " z <= 7", "\\* note *\\ z <= 7", "what follows *\\"),
        ("m.lp", "a comment", "Obj. scale : 2", "scales the objective by 2"),
        ("m.lp", "a comment", "objective constant: -3.5", "the constant -3.5"),
        ("m.lp", "a comment", "the constant 5 is a guess", None),
        ("m.lp", "a comment", f"{SCIP}\n\\ Variables : 2 (2 continuous)", "SCIP counts 2 variables"),
        ("m.mps", "cap 4", "cap 1e20", "cap: a bound or a side of 1e20"),
        ("m.mps", "cap 4", "cap Inf", None),
        ("m.mps", "BOUNDS", "RANGES\n r cap 1e30\nBOUNDS", "cap: a bound or a side of 1e20"),
        ("m.mps", "cap 4 mix 1\n", "cap -9e19\nRANGES\n r cap 9e19\n", "cap: a bound or a side of 1e20"),
        ("m.mps", "UP bnd y 3", "MI bnd y 3", "take no number"),
        ("m.mps", "UP bnd y 3", "BV bnd y 3", "take no number"),
        ("m.mps", "UP bnd y 3", "MI bnd y -1e30", None),
        ("m.mps", " y cost", " m 'MARKER' 'INTORG'\n y cost", "no marker 'INTEND'"),
        ("m.mps", "NAME", f"* {SCIP}\n* Constraints : 3\nNAME", "SCIP counts 3 constraints, and the file has 2"),
        ("m.mps", "NAME", f"* {SCIP}\n* Constraints : 2\nNAME", None),
        ("m.mps", "NAME", "*<meta origsense='MAX'>\nNAME", "only a comment says to maximise"),
        ("m.mps", "ENDATA", "ENDATA\nIMPORTANCES\nx  2\ny  1", "line 15: the text after ENDATA"),
        ("m.mps", "ENDATA", "ENDATA\nSent from the depot on 3 May", "line 15: the text after ENDATA"),
        ("m.mps", "ENDATA", "ENDATA\n* a comment", None),
        ("m.nl", "0 0 3", "0 0 1e20", "v0: a bound or a side of 1e20"),
        ("m.nl", "1 4", "4 4", "line 2 does not count"),
        ("m.nl", "\n 1 0\n", "\n 0 0\n", "line 3 counts"),
        ("m.nl", "0\nC0", "1\nC0", "line 10 does not count"),
        ("m.nl", "k1\n1", "k1\n0", "the segment k"),
        ("m.nl", "\n 0 0\n 2 0 0", "\n 0 1\n 2 0 0", "network constraints"),
        ("m.nl", "C0", "S4 1 scaling_factor\n1 0.5\nx1\n0 2\nd1\n0 -1\nC0", None),
    ],
)
def test_remarks(name, old, new, remark):
    remarks = read(name, old, new).origin.remarks
    assert [remark in each for each in remarks] == [True] if remark else not remarks


def test_a_binary_of_a_nl_file_with_wider_bounds():
    statement = load_statement(
        write("m.nl", NL.replace(" 2 0 0\n 0 0 0 1\n 0 0 0 1 0", " 1 0 0\n 0 0 0 1\n 1 0 0 0 0"))
    )
    assert statement.document["binary"] == ["v1"] and "wider bounds" in statement.origin.remarks[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        ("m.lp", "Bounds", "Bounds:", 9, "a heading has no colon"),
        ("m.lp", "Bounds", "BOUND :", 9, "a heading has no colon"),
        ("m.lp", "Bounds", "Binaries:\n y\nBounds", 9, "a heading has no colon"),
        ("m.lp", "Bounds\n -inf <= y <= +Infinity", "Bounds:\n y free", 9, "a heading has no colon"),
        ("m.lp", "Generals", "Generals:", 12, "found ':'"),
        ("m.lp", "z <= 7", "1 <= y z <= 7", 11, "a name holds no blank"),
        ("m.lp", "Bounds", "\\  [xor] <odd>: xor(<y>,<z>) = 1;\nBounds", 9, "xor constraint 'odd' only as a comment"),
        ("m.lp", "a comment\nMaximize\n gain: 3", f"{SCIP}\nMaximize\n gain: a\\b + 3", 3, "part of a name"),
        ("m.mps", "ENDATA", "ENDATA\nNAME demo\nQSECTION cost\n x x 2\nENDATA", 15, "after ENDATA"),
        ("m.mps", "ENDATA", "ENDATA\nIMPORTANCES\nx 2\n qsection cost", 17, "after ENDATA"),
        ("m.mps", "ENDATA", "ENDATA\nSOS", 15, "after ENDATA"),
        ("m.mps", "ENDATA", "ENDATA\n FR bnd x", 15, "after ENDATA"),
        ("m.mps", "ENDATA", "ENDATA\nNEWSECTION\n x y 2", 16, "after ENDATA"),
        ("m.mps", "ROWS", "OBJNAME gain\nROWS", 2, "not a row of type N"),
        ("m.mps", "y 3", "y 3 4", 13, "perhaps a number"),
        ("m.nl", "g3 1 1 0", "goal", 1, "header"),
        ("m.nl", " 0 0 0 1\n", " 0 1 0 1\n", 6, "imported functions"),
        ("m.nl", "O0 1", "O0 2", 15, "1 to maximise"),
        ("m.nl", "C0", "S0 1 relax\n1 1\nC0", 11, "the suffix 'relax' is not known"),
        ("m.nl", "C0", "S9 1 priority\n1 1\nC0", 11, "kind of suffix"),
        ("m.nl", "C0", "S1 1 priority\n1 1\nC0", 12, "below 1"),
        ("m.nl", "C0", "x1\n0 guess\nC0", 12, "number"),
    ],
)
def test_refusals(name, old, new, line, cause):
    with pytest.raises(InputError) as error:
        read(name, old, new)
    assert str(error.value).startswith(f"{name}: line {line}: ") and cause in str(error.value)


@pytest.mark.parametrize("name", ["m.mps", "m.nl", "m.lp"])
def test_a_stray_word_is_noticed_on_every_line(name):
    text = {"m.mps": MPS, "m.nl": NL, "m.lp": LP}[name]
    lines, before = text.splitlines(), read(name)
    for at in range(name == "m.lp", len(lines)):  # the first line of that one is a comment
        for changed in (f"{lines[at]} stray", f"{lines[at]}\nstray", f"{lines[at]}\n stray"):
            try:
                after = load_statement(write(name, "\n".join([*lines[:at], changed, *lines[at + 1 :], ""])))
            except InputError:
                continue
            assert after.origin.remarks or after.document != before.document, changed


def test_a_dollar_starts_a_comment_in_every_section_unless_it_starts_a_name():
    text = MPS.replace("ENDATA", "RANGES\n cap 2\nQUADOBJ\n x y 1").replace("y 3", "y 3\n MI bnd x")
    expected = load_statement(write("m.mps", f"{text}ENDATA")).document
    for note in (" $ note", " $note 1", " $ a b c"):
        lines = [line + note if line.startswith(" ") else line for line in text.splitlines()]
        assert load_statement(write("m.mps", "\n".join([*lines, "ENDATA"]))).document == expected
    dollars = load_statement(write("m.mps", MPS.replace("mix", "$mix").replace(" y", " $y").replace("bnd", "$bnd")))
    assert dollars.origin[:2] == (("x", "$y"), ("cap", "$mix")) and {"x == 1", "0 <= y <= 3"} <= set(rows(dollars))
    noted = load_statement(write("m.mps", FIXED.format("  $ cost", " $ both", "   $ side"))).document
    assert noted == load_statement(write("m.mps", FIXED.format("", "", ""))).document


@pytest.mark.parametrize(
    ("sense", "key", "remark"),
    [
        ("@OBJSENSE -1", "maximize", "the follower minimises"),
        ("OS MAX", "maximize", "the follower minimises"),
        ("# OS -1", "minimize", "obeys the key"),
        ("@OBJSENSE MAX", "maximize", None),
        ("@OBJSENSE 1", "minimize", None),
        ("OS -1", "maximize", None),
    ],
)
def test_the_followers_sense(sense, key, remark):
    statement = load_statement(write("m.mps", MPS), write("f.txt", AUX.replace("OS -1", sense)))
    assert statement.document["follower"][key] == "2*y"
    assert [remark in each for each in statement.origin.remarks] == ([True] if remark else [])


def test_the_end_of_a_section_that_never_began():
    with pytest.raises(InputError, match="line 7: @VARSEND must come straight after"):
        load_statement(write("m.mps", MPS), write("f.txt", f"{AUX}@VARSEND"))


@pytest.mark.parametrize("count", [{"nvar": 2}, {"degree": 3}])
def test_the_counts_of_a_poema_polynomial(count):
    objective = {"set": "inf", "polynomial": {"terms": [[1, [2]]], "nvar": 1, "degree": 2} | count}
    with pytest.warns(InputWarning, match=f"polynomial.{next(iter(count))}: "):
        Problem.loads(json.dumps({"nvar": 1, "objective": objective}))


@pytest.mark.parametrize("swollen", ["m.mps.gz", "m.aux.gz", "m.sol.gz"])
def test_a_small_archive_cannot_ask_for_much_memory(swollen):
    Path("m.mps.gz").write_bytes(gzip.compress(MPS.encode()))
    Path(swollen).write_bytes(gzip.compress(b" + x" * 250_000) * 190)
    tracemalloc.start()
    try:
        outcome = run("audit", "m.mps.gz", "--solution", "m.sol.gz")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert outcome.status == 2 and f"{swollen}: it unpacks to over 250 times" in outcome.err and peak < 70_000_000


def test_a_large_archive_of_ordinary_growth_is_read():
    notes = "".join(f"* {random.Random(line).randbytes(500).hex()}{' ' * 9000}\n" for line in range(900))
    Path("m.mps.gz").write_bytes(gzip.compress(MPS.replace("RHS", f"{notes}RHS").encode(), 1))
    assert load_statement("m.mps.gz").document == read("m.mps").document


def test_lines_keep_their_numbers_and_their_starts_in_a_long_file():
    blanks = " " * 2**20
    assert rows(read("m.lp", "<= 4\n", f"<= 4{blanks}\n")) == rows(read("m.lp"))
    with pytest.raises(InputError, match="line 13: "):
        load_statement(write("m.mps", MPS.replace("RHS", f"RHS{blanks}").replace("UP", "XX")))
    with pytest.raises(InputError, match="line 1: it has over 20,000,000 characters"):
        load_statement(write("m.mps", " y" * 10_000_001))


def test_an_lp_model_may_stand_on_one_line_of_any_length():
    name = "y" * 999
    constraints = f"c: x + {' + '.join([name] * 20_001)} >= 1 d: x <= 4"
    assert rows(load_statement(write("m.lp", lp(constraints))))[:2] == [f"x + 20001*{name} >= 1", "x <= 4"]


def test_a_large_archive_of_like_rows_is_read():
    terms = " + ".join(f"{'shipment_' * 20}{j}" for j in range(100))
    text = lp("\n".join(f"c{i}: x + {terms} >= {i}" for i in range(450))).encode()
    packed = gzip.compress(text)
    assert len(text) > max(8_000_000, 100 * len(packed))
    Path("m.lp.gz").write_bytes(packed)
    assert len(load_statement("m.lp.gz").origin.rows) == 450


def small_mps(top="NAME", bounds=""):
    return f"{top}\nROWS\n N cost\n G c\nCOLUMNS\n 7 cost 1 c 1\n 0 c 2\n 1 c 3\nBOUNDS\n{bounds}\nENDATA\n"


@pytest.mark.parametrize(
    ("top", "remark"),
    [
        ("NAME\n* Max problem is converted into Min one", "To Gurobi each value has the other sign"),
        ("NAME\n*OBJSENSE\n*    MAX", "only a comment says to maximise"),
        ("* Maximization problem\nNAME", "only a comment says to maximise"),
        ("NAME          LINDO GENERATED MPS FILE( MAX)", "only the NAME line says to maximise"),
        ("NAME plan MAX", "only the NAME line says to maximise"),
        ("NAME MINIMAX\n* max 5 trucks", None),
        ("NAME plan (MAX)\n* Maximize\nOBJSENSE MIN", None),
    ],
)
def test_a_sense_that_solvers_pass_over(top, remark):
    problem = load_statement(write("m.mps", small_mps(top)))
    assert not problem.model.maximize
    assert [remark in own for own in problem.origin.remarks] == ([True] if remark else [])


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        (" FR           7                    0", " FR b 7"),
        (" BV           7                    1", " BV b 7"),
        (" FR 7         0", " FR b 0"),
    ],
)
def test_the_layout_tells_a_numbered_column_from_a_filler(line, meant):
    given, plain = (load_statement(write("m.mps", small_mps(bounds=own))).document for own in (line, meant))
    assert given == plain


@pytest.mark.parametrize("unseen", "\u00ad\u200b\u2060\ufeff")
def test_an_invisible_character_makes_no_second_variable(unseen):
    with pytest.raises(InputError, match="line 4: the invisible character in"):
        load_statement(write("m.lp", lp(f"c: x{unseen} >= 1")))


@pytest.mark.parametrize("command", [["certify"], ["inspect"], ["certify", "--point", "u[0]=0,y[1]=0"]])
def test_indexed_names_are_shown_as_the_file_has_them(command):
    write("m.lp", lp("c[0]: u[0] + y[1] >= 1\nBounds\n u[0] <= 2\n y[1] <= 2", "u[0] + 2 y[1]"))
    write("m.aux", "N 1 M 1 LC y[1] LR c[0] LO 1")
    outcome = run(command[0], "m.lp", *command[1:])
    assert outcome.status in (0, 1) and "u_0" not in outcome.out + outcome.err and "y_1" not in outcome.out
