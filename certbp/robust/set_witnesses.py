"""Witnesses that each uncertainty set is non-empty and bounded, or the reason why it is not."""

from ..exact.rationals import null_space
from ..kernel.errors import InputError
from ..kernel.fields import Json
from ..kernel.labels import Labels
from ..kernel.lifting import scalar
from ..kernel.polynomial import ZERO, Poly
from ..kernel.problem import Model
from ..kernel.sets import UncertaintySet, undetermined
from ..supervision.clock import Clock, OutOfTime
from .scenarios import set_generators, strings


def set_witnesses(model: Model, clock: Clock | None = None) -> list[Json]:
    """No certificate is valid without them, so they outlast the clock's limit, and its Ctrl-C ends the whole run."""
    untimed = clock.with_limit(None) if clock else Clock()
    if all(region.member is not None for region in model.sets):
        return [{} for _ in model.sets]
    try:
        with untimed.enforced():
            return [
                {} if region.member is not None else _witness(region, model.labels, untimed) for region in model.sets
            ]
    except OutOfTime:
        if not untimed.interrupted:  # from the watchdog of an enclosing block
            raise
        raise KeyboardInterrupt from None


def _witness(region: UncertaintySet, labels: Labels, clock: Clock) -> Json:
    if region.polyhedral:
        member, bounding = _polytope(region, clock)
    else:
        from .spectrahedra import member_and_bounding  # late: it loads scipy

        member, bounding = member_and_bounding(region, clock)
    place = f"uncertainty[{region.number}]: the set of {', '.join(map(labels.shown, region.center))}"
    if isinstance(member, str):
        raise InputError(f"{place} {member}")
    moving, cells = undetermined(region)
    lines = null_space([[cell.coefficient(p) for p in moving] for cell in cells], len(moving)) if moving else []
    lines = [
        [rates.get(p, ZERO) for p in region.center]
        for rates in (dict(zip(moving, line, strict=True)) for line in lines[:1])
    ]
    if lines or bounding is None:
        along = f": it holds the whole line along ({', '.join(map(str, lines[0]))})" if lines else ""
        raise InputError(f"{place} is unbounded{along}; bound each parameter on both sides")
    return {"member": strings(member), "bounding": bounding}


def _polytope(region: UncertaintySet, clock: Clock) -> tuple[dict | str, list[list[list[str]]] | None]:
    from ..lp.convex import ConvexProgram  # late: it loads HiGHS, which boxes and balls do not need

    rows, parameters = set_generators(region), list(region.center)
    member = ConvexProgram(Poly({}), rows, parameters, clock).solve().point
    if member is None:
        return "is empty: its inequalities contradict each other", None
    weights = [Poly.variable(row.name) for row in rows]
    conditions = [scalar("", weight - 1, "") for weight in weights]
    paired = Poly.sum(weight * row.poly for weight, row in zip(weights, rows, strict=True))
    conditions += [scalar("", balance, "", is_equality=True) for balance in paired.gradient(parameters).values()]
    found = ConvexProgram(Poly.sum(weights), conditions, [row.name for row in rows], clock).solve().point
    return dict(zip(parameters, member, strict=True)), None if found is None else [[[str(weight)]] for weight in found]
