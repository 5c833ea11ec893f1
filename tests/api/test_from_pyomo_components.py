"""Whatever can change a Pyomo model's meaning is read or refused."""

import math
import re

import numpy as np
import pytest

from certbp import InputError, InputWarning, Problem, certify, check

pyo = pytest.importorskip("pyomo.environ")

from pyomo import dae, gdp, kernel, mpec, network  # noqa: E402
from pyomo.core.base.matrix_constraint import MatrixConstraint  # noqa: E402
from pyomo.core.expr import ProductExpression  # noqa: E402


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-10, 10)), pyo.Var(bounds=(1, 5))
    model.goal = pyo.Objective(expr=model.x, sense=pyo.maximize)
    return model


def optimum(model):
    verdict = certify(model).verdict
    assert verdict.status == "optimal"
    return verdict.lower


def rows(model):
    return Problem.from_pyomo(model).to_dict()["subject_to"]


def transformed(model, *names, **options):
    for name in names:
        pyo.TransformationFactory(name).apply_to(model, **options)
    return model


def assert_refused(model, complaint):
    with pytest.raises(InputError, match=complaint):
        Problem.from_pyomo(model)


def paired(m):
    m.pair = mpec.Complementarity(expr=mpec.complements(m.x >= 1, m.y >= 0))
    return m


@pytest.mark.parametrize("name", ["mpec.nl", "mpec.standard_form"])
def test_a_complementarity_that_is_left_as_a_mark_is_refused(m, name):
    transformed(paired(m), name)
    for model in (m, m.clone()):
        assert_refused(model, r"pair\.c: the mark \w+ makes it one side of a complementarity.*simple_nonlinear")


def test_a_complementarity_that_only_passes_for_a_block_is_refused(m):
    paired(m).reclassify_component_type(m.pair, pyo.Block)
    assert_refused(m, "pair: this Complementarity only passes for a Block")


def test_a_complementarity_that_is_stated_as_a_product_is_read(m):
    assert optimum(transformed(paired(m), "mpec.simple_nonlinear")) == 1


@pytest.mark.parametrize("name", ["gdp.bigm", "gdp.hull"])
def test_a_disjunction(m, name):
    m.either = gdp.Disjunction(expr=[[m.x <= 1], [m.x + m.y <= 4]])
    assert_refused(m, "Disjunct.* gdp.bigm")
    assert optimum(transformed(m, name)) == 3


def test_a_logical_constraint(m):
    m.a, m.b = pyo.BooleanVar(), pyo.BooleanVar()
    m.rule = pyo.LogicalConstraint(expr=pyo.atmost(1, m.a, m.b))
    assert_refused(m, "rule: a LogicalConstraint.*logical_to_linear")
    transformed(m, "core.logical_to_linear")
    m.cap = pyo.Constraint(expr=m.x <= 2 * m.a.get_associated_binary() + 3 * m.b.get_associated_binary())
    assert optimum(m) == 3


def test_an_arc(m):
    m.out, m.into = network.Port(initialize={"flow": m.x}), network.Port(initialize={"flow": m.y})
    m.pipe = network.Arc(source=m.out, destination=m.into)
    assert_refused(m, "pipe: an Arc")
    assert optimum(transformed(m, "network.expand_arcs")) == 5


def test_continuous_time(m):
    m.t = dae.ContinuousSet(bounds=(0, 1))
    m.z = pyo.Var(m.t)
    m.cap = pyo.Constraint(m.t, rule=lambda m, t: m.x <= (2 * t - 1) ** 2 + m.z[t])
    assert_refused(m, "t: this ContinuousSet is not discretised")
    m.speed = dae.DerivativeVar(m.z)
    m.steady = pyo.Constraint(m.t, rule=lambda m, t: m.speed[t] == 1)
    m.area = dae.Integral(m.t, wrt=m.t, rule=lambda m, t: m.z[t])
    m.total = pyo.Constraint(expr=m.area == 0.5)
    assert optimum(transformed(m, "dae.finite_difference", nfe=2)) == 0.5


def test_a_piecewise_function(m):
    shape = {"pw_pts": [1, 2, 4, 5], "f_rule": [0, 7, 1, 3], "pw_constr_type": "EQ"}
    m.by_sets = pyo.Piecewise(m.x, m.y, pw_repn="SOS2", **shape)
    assert_refused(m, "by_sets.*a SOSConstraint")
    m.by_sets.deactivate()
    m.by_binaries = pyo.Piecewise(m.x, m.y, pw_repn="INC", **shape)
    assert optimum(m) == 7


@pytest.mark.parametrize(
    ("name", "direction", "complaint"),
    [
        ("sosno", "EXPORT", "special ordered sets"),
        ("lazy", "EXPORT", "lazy: this Suffix goes to the solver"),
        ("ubpen", "IMPORT_EXPORT", "ubpen: this Suffix goes to the solver"),
        ("scaling_factor", "EXPORT", None),
        ("notes", "LOCAL", None),
        ("iis", "IMPORT", None),
    ],
)
def test_suffixes(m, name, direction, complaint):
    m.part = pyo.Block()
    m.part.add_component(name, suffix := pyo.Suffix(direction=getattr(pyo.Suffix, direction)))
    suffix[m.x] = 2
    if complaint:
        assert_refused(m, complaint)
        suffix.deactivate()
    assert rows(m) == ["-10 <= x <= 10"]


@pytest.mark.parametrize("name", ["x", "goal", "cap"])
def test_an_unknown_mark_is_named(m, name):
    m.cap = pyo.Constraint([1], rule=lambda m, _: m.x <= 3)
    m.component(name).is_soft = True
    assert_refused(m, f"{name}: the attribute is_soft is not known")


@pytest.mark.parametrize("kind", ["Constraint", "Objective", "Var", "Param", "Expression"])
def test_a_subclass_is_not_taken_on_trust_even_under_its_bases_name(m, kind):
    base = type(getattr(pyo, kind)(**({"mutable": True} if kind == "Param" else {})))
    base = next(own for own in base.__mro__ if own.__name__ == f"Scalar{kind}")
    given = {"Constraint": {"expr": m.x <= 1}, "Param": {"initialize": 1, "mutable": True}, "Var": {}}
    m.odd = type(base.__name__, (base,), {"__module__": "mine"})(**given.get(kind, {"expr": m.y}))
    if kind not in ("Constraint", "Objective"):
        m.cap = pyo.Constraint(expr=m.x <= m.odd)
    assert_refused(m, f"the class mine.Scalar{kind} is not supported")


def test_an_operation_of_ones_own_is_refused(m):
    class Larger(ProductExpression):
        def _apply_operation(self, result):
            return max(result)

    m.cap = pyo.Constraint(expr=Larger((m.x, m.y)) <= 3)
    assert_refused(m, "cap: the class .*Larger is not supported")


def test_a_class_of_models_is_read_unless_it_changes_what_they_hold():
    class Plant(pyo.ConcreteModel):
        def __init__(self):
            super().__init__()
            self.x = pyo.Var(bounds=(2, 3))
            self.cost = pyo.Objective(expr=self.x)

    class Veiled(Plant):
        def component_data_objects(self, *_, **__):
            return iter(())

    assert optimum(Plant()) == 2
    assert_refused(Veiled(), "Veiled redefines component_data_objects")


def test_a_kernel_model_is_refused(m):
    other = kernel.block()
    other.x = kernel.variable()
    assert_refused(other, "expected a ConcreteModel or one Block of pyomo.environ")
    m.cap = pyo.Constraint(expr=m.x <= other.x)
    assert_refused(m, "cap: .* is no Var of pyomo.environ")
    m.stray = kernel.constraint(m.x <= 1)
    assert_refused(m, "stray: a part of pyomo.kernel")


def test_an_old_pyomo_is_named(m, monkeypatch):
    monkeypatch.setattr("pyomo.version.version_info", (6, 7, 3))
    assert_refused(m, "too old; install 6.8 or later")


def test_a_deactivated_block_states_nothing_but_its_variables_keep_their_bounds(m):
    m.old = pyo.Block([1, 2])
    m.old[1].z = pyo.Var(bounds=(0, 4))
    m.old[1].pair = mpec.Complementarity(expr=mpec.complements(m.x >= 1, m.y >= 0))
    m.old[2].cap = pyo.Constraint(expr=m.x <= m.old[1].z)
    assert_refused(m, r"old\[1\].pair: a Complementarity")
    m.old[1].deactivate()
    assert optimum(m) == 4


def test_references(m):
    m.parts = pyo.Block([1, 2])
    for i, part in m.parts.items():
        part.z = pyo.Var(bounds=(0, i))
        part.cap = pyo.Constraint(expr=m.x <= part.z)
    m.caps, m.zs = pyo.Reference(m.parts[:].cap), pyo.Reference(m.parts[:].z)
    assert optimum(m) == 1
    other = m.clone()
    m.foreign = pyo.Reference(other.parts[:])
    assert_refused(m, "belongs to another model")


def test_a_unit_counts_as_one(m):
    pytest.importorskip("pint")
    m.length = pyo.Var(units=pyo.units.m, bounds=(0, 2))
    m.cap = pyo.Constraint(expr=m.x * pyo.units.m <= m.length + 1 * pyo.units.m)
    assert optimum(m) == 3


def test_an_external_function_of_a_variable_is_refused(m):
    m.f = pyo.ExternalFunction(lambda value: value + 1)
    m.cap = pyo.Constraint(expr=m.f(m.x) <= 3)
    assert_refused(m, "cap: f gives no polynomial")


@pytest.mark.parametrize(
    "domain",
    [
        lambda: pyo.Reals - pyo.RangeSet(0, 0),
        lambda: pyo.Integers - pyo.RangeSet(0, 0),
        lambda: pyo.Reals - pyo.RangeSet(1, 2, 0),
        lambda: pyo.RangeSet(0, 0) | pyo.RangeSet(2, 5, 0),
        lambda: pyo.NegativeReals | pyo.PositiveReals,
        lambda: pyo.RangeSet(0, 5) | pyo.RangeSet(1, 2, 0),
        lambda: pyo.RangeSet(0, 5, filter=lambda _, i: i != 3),
        lambda: pyo.Set(initialize=[0, 1, 3]),
        lambda: pyo.Set(initialize=[0.5, 1.5]),
        lambda: pyo.Any,
        lambda: pyo.Reals - pyo.Integers,
    ],
)
def test_a_domain_that_is_no_interval_is_refused(m, domain):
    m.z = pyo.Var(domain=domain())
    m.cap = pyo.Constraint(expr=m.x <= m.z)
    assert_refused(m, "z: its domain is no interval")


@pytest.mark.parametrize("size", [1e20, 1e30, 10**20])
def test_a_vast_end_gets_both_readings(m, size):
    m.x.setlb(-size)
    m.cap = pyo.Constraint(expr=m.x + 1 <= size)
    with pytest.warns(InputWarning, match="x, cap: .* the finite number .* solvers take it for infinity"):
        assert f"x <= {10 ** round(math.log10(size)) - 1}" in rows(m)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("infinity", [math.inf, np.float32("inf")])
def test_an_infinite_parameter_is_no_end(m, infinity):
    m.big = pyo.Param(initialize=1, mutable=True)
    m.z, m.n = pyo.Var(bounds=(-m.big, m.big)), pyo.Var(domain=pyo.NonNegativeReals, bounds=(-m.big, 2 * m.big))
    m.cap = pyo.Constraint(expr=(-2 * m.big, m.z + m.n, 9e19))
    m.free = pyo.Constraint(expr=m.x <= m.big + 1)
    m.big = infinity
    assert rows(m) == [f"z + n <= {9 * 10**19}", "-10 <= x <= 10", "n >= 0"]
    for relation in (m.x >= m.big, m.x == m.big, m.big * m.y >= m.x):
        m.free.set_value(relation)
        assert_refused(m, "free: expected a finite number, found inf")


@pytest.mark.parametrize("number", [0.9999999999, 1.0000000001, np.float64(0.9999999999)])
def test_a_binary_that_a_solver_left_nearly_whole(m, number):
    m.b = pyo.Var(domain=pyo.Binary)
    m.b.fix(number, skip_validation=True)
    m.cap = pyo.Constraint(expr=m.x <= m.b)
    assert_refused(m, "cap: b is fixed at .* fix it at 1")
    m.b.fix(math.inf, skip_validation=True)
    assert_refused(m, "cap: b is fixed at inf")


@pytest.mark.parametrize("indexed", [lambda: pyo.Param([0, 1], initialize=1), lambda: pyo.Var([0, 1])])
def test_a_variable_as_an_index(m, indexed):
    m.z, m.i = indexed(), pyo.Var(domain=pyo.Binary)
    m.cap = pyo.Constraint(expr=m.x <= m.z[m.i])
    assert_refused(m, re.escape("cap: z[i] has a component as its index; index with a number"))


def test_a_matrix_constraint(m):
    ends = [None, 2, -math.inf], [4, 2, math.inf]
    m.rows = MatrixConstraint([1, 0.5, 1, 1], [0, 1, 1, 0], [0, 2, 3, 4], *ends, [m.x, m.y])
    assert rows(m)[:2] == ["x + 0.5*y <= 4", "y == 2"] and optimum(m) == 3


def test_a_model_passes_for_its_problem_and_nothing_else_does(m):
    assert check(certify(m), m).lower == 10
    for other in (m.x, {"variables": ["x"]}, None, 3):
        with pytest.raises(InputError, match="expected"):
            certify(other)
    with pytest.raises(InputError, match="from_pyomo"):
        Problem.load(m)
