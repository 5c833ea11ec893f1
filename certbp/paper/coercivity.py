"""Whether the objective is coercive. Each answer rests on an identity that the kernel accepts, or on an exact ray."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product

from flint import fmpq

from ..exact.rationals import assignment, evaluate, exact, exponent, null_space, power_of_two, short_decimal
from ..exact.systems import System, leading_form
from ..kernel.errors import Rejected
from ..kernel.fields import Json
from ..kernel.identity import check_identity
from ..kernel.lifting import scalar
from ..kernel.polynomial import ZERO, Poly
from ..kernel.problem import Model
from ..kernel.psd import is_definite
from ..robust.scenarios import strings
from ..sos.prover import Prover, Settings
from ..supervision.clock import Clock
from .hypotheses import Hypothesis

# The answer only informs, so each test is skipped where it would be slow.
EFFORT = 1.0  # predicted seconds for one template
MOST_TEMPLATES = 3  # for one polynomial; later ones seldom succeed where these fail
MOST_FOR_HESSIAN = 6  # variables; the Hessian's form has twice as many
MOST_FOR_SIGN_PATTERNS = 4  # variables; there are 3^n patterns
MOST_FOR_NULL_SPACE = 100  # variables; the elimination is exact and dense
MOST_FOR_FACES = 12  # variables; each face of the cube is a local search
MOST_SUBSTITUTIONS = 200_000  # variables times terms; each axis is put into every term


def coercivity(model: Model, clock: Clock) -> Hypothesis:
    """Of the objective that is minimised, which is -f where f is maximised."""
    found = _decide(model.objective, model.variables, clock, model.labels.printed)
    if model.maximize:
        return found._replace(reason=f"the objective f is maximised, so -f is meant: {found.reason}")
    return found


def _decide(objective: Poly, variables: Sequence[str], clock: Clock, shown: Mapping[str, str]) -> Hypothesis:
    if not variables:
        return Hypothesis("holds", "there are no variables", {})
    leading = leading_form(objective)
    return (
        _flat_ray(objective, variables, _simple_directions(objective, variables), shown)
        or _definite_leading_form(leading, variables, clock)
        or _strictly_convex(objective, variables, clock, shown)
        or _growing_bound(objective, variables, clock)
        or _flat_ray(objective, variables, _low_directions(leading, variables, clock), shown)
        or Hypothesis("undecided", "neither a growing lower bound nor a ray without growth was found")
    )


def _proof(poly: Poly, clock: Clock, bounded_below: bool = False) -> Json | None:
    """An identity, accepted by the kernel, for poly >= 0; or with `bounded_below` for any bound."""
    prover = Prover(System(poly), Settings(clock))
    for shape in islice((shape for shape in prover.hierarchy() if shape.seconds < EFFORT), MOST_TEMPLATES):
        bound = ZERO
        if bounded_below:
            if (value := prover.relax(shape.template)) is None:
                continue
            bound = fmpq((prover.offset + exact(value - abs(value)) - 1).floor())
        if identity := prover.attempt(shape.template, bound, solves=4):
            try:
                check_identity(identity, "", poly, {}, poly.variables)
            except Rejected:
                continue
            return identity
    return None


def _small_constants(poly: Poly) -> list[fmpq]:
    least = power_of_two(min((exponent(c) for m, c in poly.terms.items() if m), default=0))
    return [short_decimal(least / (2 * k), least / k) for k in (4, 1000)]


def _definite_leading_form(leading: Poly, variables: Sequence[str], clock: Clock) -> Hypothesis | None:
    degree = leading.degree
    if degree % 2 or any(leading.coefficient(*[name] * degree) <= 0 for name in variables):
        return None
    for small in _small_constants(leading):
        rest = leading - Poly.sum(Poly.variable(name) ** degree for name in variables) * small
        if identity := _proof(rest, clock):
            reason = (
                f"its leading form is definite: at least {small} times the sum of the variables to the power {degree}"
            )
            return Hypothesis("holds", reason, {"polynomial": str(rest), "identity": identity})
    return None


def _strictly_convex(
    objective: Poly, variables: Sequence[str], clock: Clock, shown: Mapping[str, str]
) -> Hypothesis | None:
    if len(variables) > MOST_FOR_HESSIAN:
        return None
    hessian = [list(slope.gradient(variables).values()) for slope in objective.gradient(variables).values()]
    point = {name: fmpq(i + 2, 3) for i, name in enumerate(variables)}
    if not is_definite([[evaluate(entry, point) for entry in line[: i + 1]] for i, line in enumerate(hessian)]):
        return None
    steps = [Poly.variable(f"_d{name}") for name in variables]
    form = Poly.sum(
        a * b * entry for a, line in zip(steps, hessian, strict=True) for b, entry in zip(steps, line, strict=True)
    )
    if identity := _proof(form, clock):
        reason = f"it is convex, with a definite Hessian at {assignment(point, shown)}: Remark 3.5(i)"
        return Hypothesis("holds", reason, {"polynomial": str(form), "identity": identity, "point": strings(point)})
    return None


def _growing_bound(objective: Poly, variables: Sequence[str], clock: Clock) -> Hypothesis | None:
    for small in _small_constants(objective):
        rest = objective - Poly.sum(Poly.variable(name) ** 2 for name in variables) * small
        if identity := _proof(rest, clock, bounded_below=True):
            reason = f"it is at least {identity['bound']} plus {small} times the squared norm"
            return Hypothesis("holds", reason, {"polynomial": str(rest), "identity": identity})
    return None


def _flat_ray(
    objective: Poly, variables: Sequence[str], directions: Iterator[list[fmpq]], shown: Mapping[str, str]
) -> Hypothesis | None:
    step = Poly.variable("_t")
    for direction, start in product(filter(any, directions), (0, 1, -1)):
        base = [fmpq(0 if rate else start) for rate in direction]
        along = objective.substitute(
            {v: step * rate + at for v, rate, at in zip(variables, direction, base, strict=True)}
        )
        if not along.degree or along.terms[("_t",) * along.degree] < 0:
            origin, ray = (dict(zip(variables, vector, strict=True)) for vector in (base, direction))
            reason = f"it does not grow from {assignment(origin, shown)} in the direction {assignment(ray, shown)}"
            return Hypothesis("fails", reason, {"point": strings(origin), "ray": strings(ray)})
    return None


def _simple_directions(objective: Poly, variables: Sequence[str]) -> Iterator[list[fmpq]]:
    size, rows = len(variables), []
    if size * len(objective.terms) > MOST_SUBSTITUTIONS:
        return
    yield from ([fmpq(sign * (i == j)) for j in range(size)] for i in range(size) for sign in (1, -1))
    if size <= MOST_FOR_SIGN_PATTERNS:
        yield from (list(map(fmpq, signs)) for signs in product((1, -1, 0), repeat=size))
    if size <= MOST_FOR_NULL_SPACE:  # directions along which only the linear part changes
        slopes = list(objective.gradient(variables).values())
        rows = [
            [slope.terms.get(m, ZERO) for slope in slopes] for m in sorted({m for s in slopes for m in s.terms if m})
        ]
        yield from ([entry * sign for entry in vector] for vector in null_space(rows, size) for sign in (1, -1))


def _low_directions(leading: Poly, variables: Sequence[str], clock: Clock) -> Iterator[list[fmpq]]:
    """Where the leading form is least on the faces of the cube."""
    if len(variables) > MOST_FOR_FACES:
        return
    cube = [scalar(f"{name}{sign}", Poly.variable(name) * sign + 1, "") for name in variables for sign in (1, -1)]
    for name in variables:
        prover = Prover(System(leading, (scalar("face", Poly.variable(name) - 1, "", True), *cube)), Settings(clock))
        prover.explore(6)
        for point in (point for minimiser in prover.minimisers()[:2] for point in prover.points(minimiser)):
            yield from ([point[v] * sign for v in variables] for sign in (1, -1))
