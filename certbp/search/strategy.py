"""What `certify` does: choose the form, and run the search that suits the problem."""

from ..clock import OutOfTime
from ..kernel.lifting import lift
from ..kernel.problem import Model
from .findings import Findings

LARGEST_UNSTRUCTURED = 150  # variables; a larger problem with no follower is better served by sparse sums of squares


def search(findings: Findings) -> None:
    try:
        _search(findings)
    except OutOfTime:
        findings.note_stop()


def _search(findings: Findings) -> None:
    # The searches are imported late: loading scipy takes longer than solving most linear problems.
    model, request = findings.model, findings.request
    if request.point is not None:
        from .points import judge_point

        if judge_point(findings, request.point, explain=True) is False:
            return
    form = request.form if model.follower_variables else None
    curved = not all(row.polyhedral for row in model.follower_rows)
    wants_squares = request.kappa is not None or request.degree is not None
    if not curved and form in (None, "cases") and not wants_squares and _is_convex_over_rows(model):
        from .convex_cases import ConvexCases

        ConvexCases(findings).run()
        return
    from .prover import Settings
    from .single_level import search_single_level

    settings = Settings(findings.clock, request.solver, request.degree, request.kappa)
    if curved:
        from .curved import search_curved

        search_curved(findings, settings)
    elif form in ("paper", "unit"):
        search_single_level(findings, form, settings)
    else:
        from .polynomial_cases import PolynomialCases

        PolynomialCases(findings, settings).run()


def _is_convex_over_rows(model: Model) -> bool:
    if model.objective.degree > 2 or (not model.follower_variables and len(model.variables) > LARGEST_UNSTRUCTURED and model.objective.degree == 2):
        return False
    from .convex import is_convex_quadratic, is_linear

    return all(map(is_linear, lift(model.leader_rows))) and is_convex_quadratic(model.objective)
