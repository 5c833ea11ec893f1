"""What to tell the user after a search: what is missing and what to try, or which equation leaves no feasible point."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from flint import fmpq

from ..exact.rationals import echelon
from ..kernel.errors import LimitError
from ..kernel.facts import Facts, Range
from ..kernel.lifting import scalar
from ..kernel.polynomial import Poly
from ..kernel.problem import Model, Row
from ..supervision.clock import OutOfTime
from .incumbent import Incumbent

MOST_NAMED = 3  # variables, in one piece of advice
MOST_PARAMETERS = 20  # of one equation, whose extremes are tried
MOST_EQUATIONS = 3  # that get a note
NO_RAY = (
    "If the problem is unbounded, no amount of time will prove it: a certificate can state that only where every "
    "constraint is affine in its parameters."
)
Scenario = dict[str, fmpq]


def explain_shortfall(incumbent: Incumbent) -> None:
    """If the search ended by itself and left the request open: say what is missing, and what to try."""
    if incumbent.was_stopped or incumbent.exclusions:
        return
    if incumbent.point is None:
        with suppress(OutOfTime):
            _explain_uncertain_equations(incumbent)
    if incumbent.settled:
        return
    bounding = _bounding_advice(incumbent.model)
    if incumbent.lower is None:
        missing, remedies = "no bound", [bounding, "ask for a weak --bound"]
    elif incumbent.request.bound is not None:
        missing, remedies = "only a weaker bound", [bounding, "leave out --bound to learn the optimum"]
    elif incumbent.upper is None:
        missing, remedies = "no feasible point", ["if you know one, give it with --point"]
    else:
        missing, remedies = "no closer enclosure", [bounding, "accept a wider --gap"]
    if incumbent.lower is None and bounding and not all(row.is_affine for row in incumbent.model.rows.values()):
        incumbent.note(NO_RAY)
    advice = ", or ".join(filter(None, remedies))
    incumbent.note(
        f"The search used up its methods and its fixed effort, and found {missing}. {advice[0].upper()}{advice[1:]}. "
        "A long --time-limit allows it more effort."
    )


def explain_overflow(incumbent: Incumbent, error: Exception) -> None:
    cause = f"met a limit ({error})" if isinstance(error, LimitError) else "grew too large for floating point"
    advice = _bounding_advice(incumbent.model) or "rescale the problem so that its numbers lie nearer to 1"
    incumbent.note(f"One method was given up, as its numbers {cause}. It may help to {advice}.")


def _bounding_advice(model: Model) -> str | None:
    """None if the problem gives every variable both ends."""
    certain = (scalar(row.name, row.poly, "", row.is_equality) for row in model.rows.values() if not row.sets)
    ranges = Facts({g.name: g for g in certain}, model.integers).ranges
    endless = [model.labels.shown(name) for name in model.declared if None in ranges.get(name, Range())]
    if len(endless) > MOST_NAMED:
        endless[MOST_NAMED - 1 :] = [f"{len(endless) - MOST_NAMED + 1} other variables"]
    return f"give {_listed(endless)} a lower and an upper bound" if endless else None


def _explain_uncertain_equations(incumbent: Incumbent) -> None:
    """People often expect a variable to follow a parameter, but it takes one value for all of them."""
    model = incumbent.model
    pairs = (pair for rows in (model.leader_rows, model.follower_rows) for pair in pairwise(rows))
    equations = (row for row, after in pairs if row.sets and after.source == row.source and after.poly == -row.poly)
    notes = filter(None, (_about_equation(incumbent, row) for row in equations))
    for _, note in zip(range(MOST_EQUATIONS), notes, strict=False):
        incumbent.note(note)


def _about_equation(incumbent: Incumbent, row: Row) -> str | None:
    labels = incumbent.model.labels
    parameters = [name for region in row.sets for name in region.center if name in row.poly.variables]
    scenarios = list(_extreme_scenarios(incumbent, row, parameters))
    every = f"every {_listed([labels.shown(name) for name in parameters[:MOST_PARAMETERS]])}"
    reason = "A variable takes one value for all of them, so an inequality may be what you mean."
    if clashing := _clashing(row.poly, scenarios):
        places = (", ".join(f"{labels.shown(name)} = {value}" for name, value in at.items()) for at in clashing)
        where = _listed([f"at {place}" for place in places])
        return f"The equation {row.source} cannot hold for {every}: no point meets it {where}. {reason}"
    differences = (row.poly.substitute(a) - row.poly.substitute(b) for a, b in pairwise(scenarios))
    if incumbent.infeasible and (forced := next(filter(None, differences), None)):
        monic = labels.formula(str(forced * (1 / forced.terms[max(forced.terms)])))
        return f"The equation {row.source} holds for {every} only where {monic} = 0. {reason}"
    return None


def _extreme_scenarios(incumbent: Incumbent, row: Row, parameters: Sequence[str]) -> Iterator[Scenario]:
    """Members of the row's sets: those at which each parameter is least and greatest, and then an inner one."""
    from ..robust.worst_case import worst_case  # late: it loads numpy and HiGHS

    inner = {name: incumbent.members[name] for name in parameters}
    for name in parameters[:MOST_PARAMETERS]:
        own = tuple(region for region in row.sets if name in region.center)
        for sign in (1, -1):
            probe = row._replace(poly=Poly.variable(name) * sign, sets=own)
            extreme = worst_case(probe, {}, incumbent.members, incumbent.clock).scenario
            if own[0].kind != "box":  # the other parameters of a ball must then be at its centre
                extreme = own[0].center | extreme
            yield inner | {name: value for name, value in extreme.items() if name in inner}
    yield inner


def _clashing(poly: Poly, scenarios: Sequence[Scenario]) -> list[Scenario]:
    """Scenarios, none of them spare, at which the equations poly = 0 add up to 1 = 0. Empty if all of them do not."""

    def clash(chosen: Sequence[Scenario]) -> bool:
        equations = [poly.substitute(scenario) for scenario in chosen]
        monomials = sorted({monomial for equation in equations for monomial in equation.terms if monomial})
        table = [[equation.coefficient(*monomial) for monomial in (*monomials, ())] for equation in equations]
        return bool(table) and len(monomials) in echelon(table)

    needed = list(scenarios) if clash(scenarios) else []
    for k in reversed(range(len(needed))):
        if clash(rest := needed[:k] + needed[k + 1 :]):
            needed = rest
    return needed


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
