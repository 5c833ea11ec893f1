"""`Problem.from_pyomo`, against the same problems written by hand."""

import datetime
import math
import pickle
import re
from fractions import Fraction

import pytest

from certbp import InputError, InputWarning, Problem, audit_solution, certify
from certbp.api.problem import statement_of

pyo = pytest.importorskip("pyomo.environ")


def mathematics(problem):
    meaning = statement_of(problem).model.meaning()
    return {part: own for part, own in meaning.items() if part != "names of the constraints"}


def assert_reads_as(problem, **table):
    assert mathematics(problem) == mathematics(Problem(**table))


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 4))
    model.y = pyo.Var()
    model.o = pyo.Objective(expr=model.x + model.y)
    return model


def assert_adds(model, *rows, **options):
    table = {"variables": ["x", "y"], "minimize": "x + y", "subject_to": ["0 <= x <= 4", *rows]}
    assert_reads_as(Problem.from_pyomo(model, **options), **table)


def test_indexed_components_keep_their_names():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["steel"], [1, 2], domain=pyo.NonNegativeIntegers)
    m.need = pyo.Constraint([1, 2], rule=lambda m, t: m.x["steel", t] >= t + 0.1)
    m.o = pyo.Objective(expr=-sum(m.x.values()), sense=pyo.maximize)
    problem = Problem.from_pyomo(m)
    assert certify(problem).verdict.point == {"x[steel,1]": 2, "x[steel,2]": 3}
    assert pickle.loads(pickle.dumps(problem)) == problem
    with pytest.raises(InputError, match=r"x\[steel,1\] has no value"):
        audit_solution(m)
    m.x["steel", 1].value, m.x["steel", 2].value = 2, 2
    assert audit_solution(m).violation[:2] == ("need[2]", Fraction(1, 10))
    m.x["steel", 2].value = 3
    assert audit_solution(problem, m).verdict == "confirmed"


def test_relations(m):
    m.p, m.big = pyo.Param(initialize=3, mutable=True), pyo.Param(initialize=math.inf, mutable=True)
    m.e = pyo.Expression(expr=(m.x - 0.1) ** 2)
    m.c = pyo.ConstraintList()
    for relation in (
        (1, m.x * m.y + 2, m.p),
        (None, m.e, 7),
        (-1, m.y, m.big),
        m.y / m.p >= m.x,
        m.x**3 == -m.y * m.p**-2,
        (2, m.x + m.y, 2),
    ):
        m.c.add(relation)
    assert_adds(m, "1 <= x*y + 2 <= 3", "(x - 1/10)^2 <= 7", "y >= -1", "y/3 >= x", "x^3 == -y/9", "x + y == 2")


def test_only_what_is_active_counts(m):
    m.unused, m.b = pyo.Var(), pyo.Block()
    m.b.c, m.b.o = pyo.Constraint(expr=m.y >= 1), pyo.Objective(expr=m.y)
    m.c = pyo.Constraint([1, 2], rule=lambda m, i: m.y >= -i)
    m.s = pyo.SOSConstraint(var=m.unused, sos=1)
    for part in (m.b, m.c[1], m.s):
        part.deactivate()
    assert_adds(m, "y >= -2")
    m.o.deactivate()
    with pytest.warns(InputWarning, match="no active objective"):
        assert Problem.from_pyomo(m).to_dict()["minimize"] == "0"


def test_a_fixed_variable_is_a_number(m):
    m.z = pyo.Var(bounds=(0, 5))
    m.z.fix(3)
    m.c = pyo.Constraint(expr=m.y / m.z >= m.x**m.z)
    assert_adds(m, "y/3 >= x^3")
    m.z.fix(6, skip_validation=True)
    with pytest.raises(InputError, match="c: z is fixed at 6, outside"):
        Problem.from_pyomo(m)


def test_domains_and_bounds():
    m = pyo.ConcreteModel()
    m.p = pyo.Param(initialize=-2, mutable=True)
    m.b, m.u = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.UnitInterval, bounds=(-1, 0.5))
    m.n, m.r = pyo.Var(domain=pyo.NegativeIntegers), pyo.Var(domain=pyo.NonNegativeReals, bounds=(m.p, -m.p))
    m.k = pyo.Var(domain=pyo.RangeSet(2, 5))
    m.o = pyo.Objective(expr=m.b + m.u + m.n + m.r + m.k)
    rows = ["0 <= u <= 1/2", "n <= -1", "0 <= r <= 2", "2 <= k <= 5"]
    table = {"variables": list("bunrk"), "binary": ["b"], "integer": ["n", "k"], "minimize": "b + u + n + r + k"}
    assert_reads_as(Problem.from_pyomo(m), **table, subject_to=rows)


def test_a_block_as_the_follower_and_parameters_as_uncertain(m):
    m.d = pyo.Param(["a", "b"], initialize=1, mutable=True)
    m.f = pyo.Block()
    m.f.z, m.f.seen = pyo.Var([1], domain=pyo.NonNegativeReals, bounds=(None, m.d["a"])), pyo.Reference(m.x)
    m.f.inner = pyo.Block()
    m.f.inner.c = pyo.Constraint(expr=(m.d["a"], m.f.z[1] + m.x, 5 * m.d["b"]))
    m.f.o = pyo.Objective(expr=m.f.z[1], sense=pyo.maximize)
    polytope = [m.d["a"] + m.d["b"] <= 3, pyo.inequality(1, m.d["a"], 2), "d[b] >= 1"]
    problem = Problem.from_pyomo(m, follower=m.f, uncertainty=[{"parameters": m.d, "polytope": polytope}])
    read = problem.to_dict()
    assert problem.variables == ("x", "y", "f.z[1]") and read["follower"]["maximize"] == "f_z_1"
    by_hand = Problem(
        variables=["x", "y"],
        minimize="x + y",
        subject_to=["0 <= x <= 4"],
        follower={
            "variables": ["f_z_1"],
            "maximize": "f_z_1",
            "subject_to": ["0 <= f_z_1 <= d_a", "d_a <= f_z_1 + x <= 5*d_b"],
        },
        uncertainty=[{"parameters": ["d_a", "d_b"], "polytope": ["d_a + d_b <= 3", "1 <= d_a <= 2", "d_b >= 1"]}],
    )
    del read["labels"]
    assert Problem.from_dict(read) == by_hand


def test_indices_that_print_alike_are_not_taken_for_one(m):
    day = datetime.date(2020, 1, 1)
    m.z = pyo.Var([day, str(day)], initialize=0)
    m.c = pyo.Constraint([day, str(day)], rule=lambda m, _: m.z[day] >= 1)
    m.x.value = m.y.value = 0
    assert Problem.from_pyomo(m).variables == ("x", "y", "z[2020-01-01]")
    with pytest.raises(InputError, match="the solution: two variables are named"):
        audit_solution(m)
    m.apart = pyo.Constraint(expr=m.z[day] - m.z[str(day)] >= 1)
    with pytest.raises(InputError, match=r"apart: two variables are named z\[2020-01-01\]"):
        Problem.from_pyomo(m)


def test_a_user_sees_only_the_models_own_names(m):
    m.u, m.z = pyo.Param([0], initialize=0, mutable=True), pyo.Var([0], bounds=(0, 9))
    m.c = pyo.Constraint(expr=m.y >= m.z[0] * m.u[0] + 1)
    problem = Problem.from_pyomo(m, uncertainty={"parameters": m.u, "box": [[0, 1]]})
    refuting, proving = certify(problem, point={"x": 0, "y": 1, "z[0]": 1}), certify(problem)
    assert refuting.verdict.exclusions[0].reason.endswith("at u[0] = 1")
    texts = [str(problem), str(refuting.verdict.to_dict()), *map(proving.show, ("text", "latex", "html"))]
    assert not re.search(r"[uz]\\?_\{?0", "".join(texts))
    with pytest.raises(InputError, match=r"of u\[0\] is empty"):
        Problem.from_pyomo(m, uncertainty={"parameters": m.u, "box": [[1, 0]]})
    with pytest.raises(InputError, match=r"the set of u\[0\] is unbounded"):
        certify(Problem.from_pyomo(m, uncertainty={"parameters": m.u, "polytope": [m.u[0] >= 0]}))


def test_floats(m):
    m.p = pyo.Param(initialize=2, mutable=True)
    m.c = pyo.Constraint(expr=m.y >= 0.1 + 0.2)
    with pytest.warns(InputWarning, match="c: 0.30000000000000004 looks like 0.3"):
        Problem.from_pyomo(m)
    m.c.set_value(m.y >= pyo.sqrt(m.p))
    with pytest.warns(InputWarning, match="c: a function of numbers"):
        assert_adds(m, "y >= 1.4142135623730951")


def disjunction(m):
    from pyomo.gdp import Disjunction

    return Disjunction(expr=[[m.x <= 1], [m.x >= 2]])


def complementarity(m):
    from pyomo.mpec import Complementarity, complements

    return Complementarity(expr=complements(m.x >= 0, m.y >= 0))


def logical(m):
    m.truth = pyo.BooleanVar()
    return pyo.LogicalConstraint(expr=~m.truth)


def with_gaps(m):
    m.z = pyo.Var(domain=pyo.RangeSet(0, 6, 2))
    return pyo.Constraint(expr=m.z >= 1)


def foreign(m):
    m._other = [pyo.ConcreteModel()]
    m._other[0].x = pyo.Var()
    return pyo.Constraint(expr=m._other[0].x >= 1)


def with_empty_domain(m):
    m.z = pyo.Var(domain=pyo.RangeSet(3, 2))
    return pyo.Constraint(expr=m.z >= 1)


def on_a_fixed_truth(m):
    m.truth = pyo.BooleanVar()
    m.truth.fix(True)
    return pyo.Constraint(expr=pyo.Expr_if(m.truth, 1, 2) <= m.y)


def fixed_below_no_value(m):
    m.p = pyo.Param(mutable=True)
    m.z = pyo.Var()
    m.z.fix(1)
    m.z.setub(m.p)
    return pyo.Constraint(expr=m.z <= m.y)


def with_failing_function(m):
    m.p, m.f = pyo.Param(initialize=2, mutable=True), pyo.ExternalFunction(lambda key: {}[key])
    return pyo.Constraint(expr=m.f(m.p) <= m.y)


@pytest.mark.parametrize(
    ("part", "complaint"),
    [
        (lambda m: pyo.Constraint(expr=pyo.log(m.x) >= 1), "part: log gives no polynomial"),
        (lambda m: pyo.Constraint(expr=abs(m.x) >= 1), "part: abs gives no polynomial"),
        (lambda m: pyo.Constraint(expr=m.x**0.5 >= 1), "part: pow gives no polynomial"),
        (lambda m: pyo.Constraint(expr=2**m.x >= 1), "part: pow gives no polynomial"),
        (lambda m: pyo.Constraint(expr=1 / m.x >= 1), "part: division by x"),
        (lambda m: pyo.Objective(expr=m.x), "o and part are both active"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "part: a SOSConstraint"),
        (disjunction, "a Disjunct"),
        (complementarity, "part: a Complementarity"),
        (logical, "part: a LogicalConstraint"),
        (lambda m: pyo.Constraint(expr=pyo.Expr_if(m.x >= 1, 1, 2) <= m.y), "part: a condition gives no polynomial"),
        (on_a_fixed_truth, "part: truth is no Var"),
        (with_empty_domain, "domain of z is empty"),
        (fixed_below_no_value, "a bound of z has no value"),
        (with_failing_function, "part: f has no value here"),
        (with_gaps, "z: its domain"),
        (foreign, "another model"),
    ],
)
def test_what_is_not_understood_is_refused(m, part, complaint):
    m.part = part(m)
    with pytest.raises(InputError, match=complaint):
        Problem.from_pyomo(m)


def test_arguments_that_would_misstate_the_problem(m):
    m.folded, m.p, m.b = pyo.Param(initialize=2), pyo.Param(initialize=2, mutable=True), pyo.Block()
    m.bag, m.listed = pyo.Set(initialize=["a", "b"], ordered=False), pyo.Param([1], initialize=2)
    m.unordered, m.endless = pyo.Param(m.bag, mutable=True), pyo.Param(pyo.Any, mutable=True)
    for options, complaint in (
        ({"uncertainty": {"parameters": m.unordered, "box": [[0, 1], [2, 3]]}}, "has no order"),
        ({"uncertainty": {"parameters": m.endless, "box": [[0, 1]]}}, "has no order"),
        ({"uncertainty": {"parameters": m.p, "ball": {"center": m.listed, "radius": 1}}}, "center: expected numbers"),
        ({"uncertainty": {"parameters": m.p, "polytope": [m.p <= m.x]}}, "x is a variable"),
        ({"uncertainty": {"parameters": "p[", "box": [[1, 3]]}}, "is not a Param"),
        ({"follower": "b["}, "no block named"),
        ({"uncertainty": {"parameters": [m.folded], "box": [[1, 3]]}}, "mutable=True"),
        ({"uncertainty": {"parameters": [m.p], "ball": {"radius": 1}}}, "give the set a center"),
        ({"follower": m.b}, "no active objective"),
        ({"follower": m}, "not an active block inside"),
    ):
        with pytest.raises(InputError, match=complaint):
            Problem.from_pyomo(m, **options)
    with pytest.warns(InputWarning, match="p: uncertain, but in no active part"):
        Problem.from_pyomo(m, uncertainty={"parameters": [m.p], "box": [[1, 3]]})
    for other, complaint in ((pyo.AbstractModel(), "abstract"), ("m.lp", "expected a Pyomo model")):
        with pytest.raises(InputError, match=complaint):
            Problem.from_pyomo(other)
