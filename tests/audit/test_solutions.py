"""`audit MODEL --solution FILE`, and `audit_solution`."""

import json
import random
from fractions import Fraction

import pytest
from support import PUBLISHED, run, write

import certbp
from certbp import InputError, Problem, audit_solution

LP = """Maximize
 gain: 3 x[steel,2] + 2 n
Subject To
 c#1: 3 x[steel,2] + n <= 10
 cap: n <= 3.5
Generals
 n
End
"""  # 13, at x = 7/3 and n = 3
THIRDS = "x[steel,2] 2.3333333333333335\nn 3\n"
MODELS = PUBLISHED / "models"


def audit(solution, *options, model=LP):
    return run("audit", write("m.lp", model), "--solution", write("m.sol", solution), *options)


def test_a_rounded_optimum_is_confirmed_with_all_that_an_engineer_asks():
    outcome = audit(THIRDS, "--json", "-o", "e.cert.json")
    record, exact = outcome.record, {"x[steel,2]": "7/3", "n": "3"}
    assert (outcome.status, record["verdict"], record["status"], record["upper"]) == (0, "confirmed", "optimal", "13")
    assert record["violation"]["constraint"] == "c#1" and Fraction(record["violation"]["amount"]) == Fraction("5e-16")
    assert record["point"] == record["nearby"]["point"] == exact
    assert {Fraction(end) for end in record["distance"].values()} == {Fraction("5e-16")}
    assert run("check", "e.cert.json", "--problem", "m.lp", "--require-value", "13").status == 0
    assert "at x[steel,2] = 7/3" in audit(THIRDS).out


@pytest.mark.parametrize(
    ("x", "n", "reason", "excluded"),
    [
        ("2.34", "3", "misses 'c#1' by 0.02", "breaks 'c#1'"),
        ("2", "3.25", "misses the integrality of n by 0.25", "n is not a whole number"),
        ("-0.5", "3", "misses x[steel,2] >= 0 by 0.5", "breaks x[steel,2] >= 0"),
        ("2.33", "3", "is not optimal: its objective is 12.99", None),
    ],
)
def test_a_refutation_is_in_the_certificate(x, n, reason, excluded):
    outcome = audit(f"x[steel,2] {x}\nn {n}\n", "-o", "e.cert.json")
    assert outcome.status == 1 and reason.replace("'", "") in outcome.out.partition("\n")[0].replace("'", "")
    verdict = certbp.check("e.cert.json", "m.lp")
    assert verdict.lower == 13 and len(verdict.exclusions) == bool(excluded)
    assert all(excluded.replace("'", "") in own.reason.replace("'", "") for own in verdict.exclusions)


def test_the_tolerance_is_relative_and_exact():
    problem = Problem(variables=["x", "y"], minimize="y", subject_to=["x <= 1000", "y >= 0"])
    verdicts = [
        audit_solution(problem, point).verdict
        for point in (
            {"x": "1000.001", "y": 0},
            {"x": "1000.0011", "y": 0},
            {"x": 0, "y": "1e-6"},
            {"x": 0, "y": "1.1e-6"},
        )
    ]
    assert verdicts == ["confirmed", "refuted"] * 2
    assert [audit(THIRDS, "--tolerance", t).status for t in ("0", "1e-15", "1", "-1")] == [1, 0, 2, 2]


def test_a_large_integer_is_no_excuse_for_a_fraction():
    problem = Problem(variables=["n"], integer=["n"], minimize="0")
    assert audit_solution(problem, {"n": "100000000.5"}).verdict == "refuted"


def test_a_big_m_that_leaks_is_refuted_by_its_value():
    rows = ["x <= 1000000*b", "0 <= x <= 1"]
    problem = Problem(variables=["x", "b"], binary=["b"], minimize="5*b - x", subject_to=rows)
    found = audit_solution(problem, {"x": 1, "b": "1e-6"})
    assert found.verdict == "refuted" and "better than any feasible point" in found.reason
    assert found.distance.least == 1 - Fraction("5e-6")


@pytest.mark.parametrize(
    ("row", "x", "verdict"),
    [
        ("(x - 1000000)^2 <= 1", "1001000", "refuted"),
        ("(x - 1000000)^2 == 4", "1000100", "refuted"),
        ("(x - 1000000)^2 <= 1", "1000001.0001", "confirmed"),
        ("(x - 1000000)^2 == 4", "999998.0001", "confirmed"),
        ("(x - 1000000)^2 <= 0.01", "1000000.2", "confirmed"),  # a full step would overshoot
        ("(x - 1000000)^2 + 0.5 <= z", "1000001", "undecided"),  # no x will do, though the slope says so
    ],
)
def test_terms_that_cancel_excuse_no_miss(row, x, verdict):
    problem = Problem(variables=["x", "y", "z"], minimize="y", subject_to=[row, "y >= 0", "0 <= z <= 1"])
    assert audit_solution(problem, {"x": x, "y": 0, "z": 0}).verdict == verdict


@pytest.mark.parametrize("relation", ["<=", "=="])
@pytest.mark.parametrize(("x", "b"), [("5.5", "1"), ("5.5", "0.9999995"), ("5.5", "1.0000000001")])
def test_a_big_m_excuses_no_miss(relation, x, b):
    rows = [f"cap: x {relation} 5 + 1000000*(1 - b)", "x >= 0"]
    problem = Problem(variables=["x", "b"], binary=["b"], maximize="b", subject_to=rows)
    found = audit_solution(problem, {"x": x, "b": b})
    assert found.verdict == "undecided" and "with whole integers the solution misses cap by 0.5" in found.reason
    assert audit_solution(problem, {"x": "5.000004", "b": b}).verdict == "confirmed"


def test_a_big_m_excuses_no_miss_of_the_followers():
    follower = {"variables": ["y"], "maximize": "y", "subject_to": ["0 <= y <= 5 + 1000000*(1 - b)"]}
    problem = Problem(variables=["b"], binary=["b"], maximize="b", follower=follower)
    assert [audit_solution(problem, {"b": 1, "y": y}).verdict for y in (5, 5.5)] == ["confirmed", "undecided"]


def test_terms_that_cancel_excuse_no_poor_answer_of_the_followers():
    follower = {"variables": ["y"], "minimize": "(y - 1000000*x)^2", "subject_to": ["y >= 0"]}
    problem = Problem(variables=["x"], minimize="x", subject_to=["1 <= x <= 2"], follower=follower)
    verdicts = [audit_solution(problem, {"x": 1, "y": y}).verdict for y in ("1000000.01", "1000500")]
    assert verdicts == ["confirmed", "refuted"]


def test_a_rounded_price_leaves_the_follower_indifferent():
    follower = {"variables": ["y"], "minimize": "(p - 7)*y", "subject_to": ["0 <= y <= 80"]}
    problem = Problem(variables=["p"], maximize="p*y", subject_to=["0 <= p <= 10"], follower=follower)
    assert [audit_solution(problem, {"p": p, "y": 80}).verdict for p in (7.000001, 7.001)] == ["confirmed", "refuted"]


def test_a_model_that_is_feasible_only_within_the_tolerance_has_no_optimum():
    problem = Problem(variables=["x"], minimize="x", subject_to=["x >= 1e-9", "x <= 0"])
    found = audit_solution(problem, {"x": 0})
    assert (found.verdict, found.certificate.verdict.status, found.nearby) == ("refuted", "infeasible", None)


def test_the_nearby_point_is_not_just_the_optimum():
    problem = Problem(variables=["x", "y"], minimize="x + y", subject_to=["x >= 0", "0 <= y <= 5"])
    found = audit_solution(problem, {"x": 7, "y": 6})
    assert found.nearby.point == {"x": 7, "y": 5} and found.distance == (13, 13)


def test_a_feasible_point_is_its_own_neighbour_and_a_rational_optimum_is_exact():
    problem = Problem(variables=["x"], minimize="(3*x - 1)^2", subject_to=["x >= 0"])
    found = audit_solution(problem, {"x": 0.33333333333333})
    assert (found.verdict, found.nearby.moved, found.certificate.verdict.status) == ("confirmed", 0, "optimal")


def test_an_irrational_optimum():
    problem = Problem(variables=["x", "y"], minimize="x + y", subject_to=["x^2 + y^2 == 3"])
    found = audit_solution(problem, {"x": -1.2247448714, "y": -1.2247448714})
    assert found.verdict == "confirmed" and found.nearby.radius and found.nearby.moved < 1e-6
    assert audit_solution(problem, {"x": 1.2247448714, "y": 1.2247448714}).verdict == "refuted"


@pytest.mark.parametrize("cost", ["-y", "(y - 5)^2", "-y^2"])
def test_the_followers_optimality_is_a_constraint(cost):
    follower = {"variables": ["y"], "minimize": cost, "subject_to": ["0 <= 3*y <= x"]}
    problem = Problem(variables=["x"], minimize="x", subject_to=["1 <= x <= 2"], follower=follower)
    assert audit_solution(problem, {"x": 1, "y": 0.33333333334}).verdict == "confirmed"
    found = audit_solution(problem, {"x": 1, "y": "-1e-12"})  # with the right value, and a row that is just missed
    assert (found.verdict, found.violation.constraint) == ("refuted", "the follower's optimality")
    assert "does better" in found.certificate.verdict.exclusions[0].reason


def test_a_followers_cost_counts_in_its_worst_case():
    follower = {"variables": ["y"], "minimize": "(y - x)^2 + u*y", "subject_to": ["-2 <= y <= 2"]}
    box = [{"parameters": ["u"], "box": [[-1, 1]]}]
    problem = Problem(variables=["x"], minimize="x", subject_to=["1 <= x <= 2"], follower=follower, uncertainty=box)
    assert audit_solution(problem, {"x": 1, "y": 0.5000000001}).verdict == "confirmed"
    nominal = audit_solution(problem, {"x": 1, "y": 1})
    assert nominal.verdict == "refuted" and 0 < nominal.violation.amount <= Fraction(1, 4)


def test_rows_and_objectives_count_in_their_worst_case():
    box = [{"parameters": ["u"], "box": [[-0.5, 0.5]]}]
    problem = Problem(variables=["x"], maximize="(1 + u)*x", subject_to=["cap: 0 <= (1 + u)*x <= 1"], uncertainty=box)
    right, nominal, timid = (audit_solution(problem, {"x": x}) for x in (0.6666666667, 1, 0.5))
    assert (right.verdict, nominal.verdict, timid.verdict) == ("confirmed", "refuted", "refuted")
    assert nominal.violation[:2] == ("cap", Fraction(1, 2)) and "u = 1/2" in str(nominal)
    assert timid.objective == Fraction(1, 4) and timid.certificate.verdict.exclusions


def test_a_stated_status_is_the_claim():
    claim = "solution status: infeasible\nno solution available\n"
    assert audit(claim).status == 1
    assert audit(claim, model=LP.replace("n <= 3.5", "n <= -1")).status == 0


def test_a_stated_objective_is_not_believed():
    outcome = audit("# Objective value = 13\nx[steel,2] 1\nn 3\n")
    assert outcome.status == 1 and "states the objective 13, but its values give 9" in outcome.err


def test_with_no_time_nothing_is_confirmed():
    assert audit(THIRDS, "--time-limit", "0").status == 3


def test_unusable_input():
    assert "m.sol: line 1: 'w' is not a variable" in audit("w 1\n").err
    assert "--solution" in run("audit", "m.lp").err
    for options in (["-o", "m.sol"], ["-o", "m.lp"], ["--solution", "m.sol"]):
        assert audit(THIRDS, *options).status == 2
    with pytest.raises(InputError, match="has no value"):
        audit_solution("m.lp", {"n": 3})


@pytest.mark.skipif(not MODELS.exists(), reason="the published models are not here")
@pytest.mark.parametrize(
    ("model", "solution", "right", "spoiled"),
    [
        *(("milp.lp", f"milp.{tool}.sol", "10.5", "10.51") for tool in ("gurobi", "highs", "scip", "cplex")),
        ("diet.nl", "diet.ampl.sol", "46.866", "46.876"),
        ("circle.lp", "circle.scip.sol", "5.388", "5.389"),
        ("himmel11.gurobi.lp", "himmel11.gurobi.sol", "x6 33", "x6 33.01"),
    ],
)
def test_published_solutions(model, solution, right, spoiled):
    outcome = run("audit", MODELS / model, "--solution", MODELS / solution, "--json")
    expected = json.loads((MODELS / "expected.json").read_text())[model]["value"]
    assert outcome.status == 0 and float(Fraction(outcome.record["lower"])) == pytest.approx(float(expected), rel=2e-6)
    copy = write("spoiled.sol", (MODELS / solution).read_text().replace(right, spoiled))
    assert run("audit", MODELS / model, "--solution", copy).status == 1


@pytest.mark.parametrize("row", ["x - y >= 1", "x - y == 1", "x - y >= 1 + u", "x >= 1000001", "x*y - y^2 >= 1000000"])
def test_a_repair_never_moves_an_integer_to_another_whole_number(row):
    box = [{"parameters": ["u"], "box": [[-1, 0]]}] if "u" in row else []
    rows = [row, "1000000 <= y <= 2000000", "0 <= x <= 3000000"]
    problem = Problem(variables=["x", "y"], integer=["x", "y"], minimize="y", subject_to=rows, uncertainty=box)
    missed, met = (audit_solution(problem, {"x": x, "y": 10**6}).verdict for x in (10**6, 10**6 + 1))
    assert missed != "confirmed" and met == "confirmed"


def test_nor_does_it_move_an_integer_of_the_followers():
    follower = {"variables": ["y"], "integer": ["y"], "maximize": "y", "subject_to": ["0 <= y <= 2000000"]}
    problem = Problem(variables=["x"], minimize="x", subject_to=["0 <= x <= 1"], follower=follower)
    assert [audit_solution(problem, {"x": 0, "y": y}).verdict for y in (1999999, 2000000)] == ["undecided", "confirmed"]


TINY = "Minimize\n o: 1e9 x + y\nSubject To\n c1: 1e10 x >= 3\n c2: y >= 1\nEnd\n"  # 13/10, at x = 3e-10


@pytest.mark.parametrize(
    ("model", "solution", "verdict"),
    [
        (TINY, "objective value: 1.3\ny 1 (obj:1)\n", "confirmed"),
        (TINY, "Optimal - objective value 1.30000000\n 1 y 1 0\n", "confirmed"),
        (TINY, "objective value: 1\ny 1 (obj:1)\n", "undecided"),  # by its objective, the solver did hold x = 0
        (TINY, "objective value: 9.3\ny 9 (obj:1)\n", "refuted"),
        (TINY, "objective value: 0.8\ny 0.5 (obj:1)\n", "refuted"),  # though c1 is missed by more
        (TINY, "x 0\ny 1\n", "refuted"),  # this format prints small values
        (TINY.replace(">= 3", ">= 30"), "objective value: 4\ny 1 (obj:1)\n", "refuted"),
        (TINY.replace("End", "Generals\n x\nEnd"), "objective value: 1.3\ny 1 (obj:1)\n", "refuted"),
    ],
)
def test_a_value_that_is_left_out_may_be_tiny_and_not_zero(model, solution, verdict):
    outcome = audit(solution, "--json", model=model)
    assert outcome.record["verdict"] == verdict
    assert verdict != "confirmed" or (outcome.record["upper"], outcome.err) == ("13/10", "")


def docplex(**values):
    listed = "".join(f'<variable name="{name}" value="{value}"/>' for name, value in values.items())
    return f"<!-- generated by DOcplex --><CPLEXSolution><header/><variables>{listed}</variables></CPLEXSolution>"


@pytest.mark.parametrize("objective", ["x + y", "x"], ids=["many optima", "one"])
def test_the_digits_that_a_format_drops_refute_nothing(objective):
    model = f"Maximize\n o: {objective}\nSubject To\n c: 300 x + 300 y <= 2\nEnd\n"
    right = audit(docplex(x="0.00667"), model=model)
    assert right.status == 0 and "could stand for x = 1/150" in right.out
    assert [audit(docplex(x=x), model=model).status for x in ("0.00669", "0.00664")] == [1, 1]
    assert audit("x 0.00667\ny 0\n", model=model).status == 1


def test_a_rounded_point_inside_a_face_of_optima():
    model = "Maximize\n o: x + y\nSubject To\n c: 300 x + 300 y <= 4\nEnd\n"
    assert audit(docplex(x="0.00667", y="0.00667"), model=model).status == 0


def test_an_integer_is_rounded_only_where_its_digits_are_dropped():
    model = "Minimize\n o: y\nSubject To\n c: x - y >= 1\n d: y >= 1000000\nGenerals\n x y\nEnd\n"
    assert [audit(docplex(x=own, y=own), model=model).status for own in ("1e+06", "1000000.00000")] == [0, 3]


def test_claims_that_there_is_no_optimum():
    unbounded, infeasible = LP.replace("3 x[steel,2] + n", "n - x[steel,2]"), LP.replace("n <= 3.5", "n <= -1")
    claims = {
        "solution status: infeasible or unbounded\nno solution available\n": [1, 0, 0],
        "objective value: +infinity\nx[steel,2] +infinity (obj:3)\n": [1, 0, 1],
        "Unbounded - objective value 0\n": [1, 0, 3],  # CBC says so of the relaxation
    }
    for claim, statuses in claims.items():
        assert [audit(claim, model=model).status for model in (LP, unbounded, infeasible)] == statuses


def test_a_diverging_point_is_no_part_of_the_claim_of_unboundedness():
    model = "g3 1 1 0| 1 0 1 0 0| 0 1| 0 0| 0 1 0| 0 0 0 1| 0 0 0 0 0| 0 1| 0 0| 0 0 0 0 0|"
    model += "O0 0|o16|o5|v0|n2|b|3|k0|G0 1|0 0|"
    solution = "Iterates diverging||Options|3|1|1|0|0|0|1|1|1.2e21|objno 0 300|"
    files = write("m.nl", model.replace("|", "\n")), write("m.sol", solution.replace("|", "\n"))
    assert audit_solution(*files).verdict == "confirmed"


def hard_knapsack():
    """With the point 0, which is far from optimal, and a tree that takes minutes."""
    draw, names = random.Random(1).randint, [f"x{i}" for i in range(30)]
    weights = [{x: draw(100, 999) for x in names} for _ in range(5)]
    rows = [" + ".join(f"{row[x]}*{x}" for x in names) + " <= 7000" for row in weights]
    objective = " + ".join(f"{sum(row[x] for row in weights)}*{x}" for x in names) + " + 100000"
    return Problem(variables=names, binary=names, maximize=objective, subject_to=rows), dict.fromkeys(names, 0)


def test_a_wide_tolerance_needs_no_exact_optimum():
    found = audit_solution(*hard_knapsack(), tolerance=0.5, time_limit=60)
    assert (
        found.verdict == "confirmed" and found.certificate.verdict.status == "bounded" and not found.certificate.notes
    )
