"""A follower with balls or spectrahedra: the single-level problem (M) of Remark 5.3."""

from collections.abc import Mapping

from flint import fmpq

from ..kernel.fields import Json
from ..kernel.lifting import Generator, scalar, variables_of
from ..rationals import evaluate, exact, nearby, to_float
from ..relax.reduction import System
from .climb import Aim
from .confined import enclose_point
from .findings import NO_MULTIPLIERS, Findings
from .prover import Prover, Settings
from .scenarios import strings
from .single_level import prove_single_level, single_level_system
from .slater import slater_witness
from .worst_case import worst_case

MOST_ROUNDS = 10
NO_SLATER = (
    "No Slater point was found for the follower, so its optimal answers may have no multipliers and the unit form "
    "would be unsound. The multipliers were put on the sphere instead, which is always sound but may give a weak bound."
)


def search_curved(findings: Findings, settings: Settings) -> None:
    if findings.request.form == "cases":
        findings.note("The cases form needs a follower whose sets are boxes or polytopes, so it was not used.")
    slater = None if findings.request.form == "paper" else slater_witness(findings, settings)
    if slater is None and findings.request.form != "paper":
        findings.note(NO_SLATER)
    form, extra = ("paper", {}) if slater is None else ("unit", {"slater": slater})
    system, settings = single_level_system(findings, form), settings._replace(plain=findings.request.form == "paper")
    cuts = _Scenarios(findings, system)
    if cuts.rows:
        prover = cuts.tightened(settings)
        _solve(findings, form, prover, extra | {"scenarios": cuts.listed})
    if not findings.settled:
        prover = Prover(system, settings)
        prover.explore()
        _solve(findings, form, prover, extra)
    if findings.point is None and not findings.settled:
        findings.note(NO_MULTIPLIERS)


def _solve(findings: Findings, form: str, prover: Prover, extra: Json) -> None:
    aim = Aim(findings)
    aim.observe(prover)
    if findings.request.bound is None or (aim.estimate is not None and aim.estimate < findings.request.bound):
        enclose_point(findings, prover, aim)
    prove_single_level(findings, form, prover, aim, extra)
    if not findings.settled:
        enclose_point(findings, prover, aim)


class _Scenarios:
    """The system with each row on a spectrahedron at a few parameter values, in place of its many dual variables."""

    def __init__(self, findings: Findings, system: System) -> None:
        self.findings, self.objective = findings, system.objective
        self.rows = [row for row in findings.model.rows.values() if any(s.kind == "psd" for s in row.sets)]
        stems = tuple(f"_{row.name}s" for row in self.rows)
        self.generators: list[Generator] = [
            g for g in system.generators if not any(name.startswith(stems) for name in variables_of([g]))
        ]
        self.listed: list[Json] = []

    def _cut(self, point: Mapping[str, fmpq], tolerance: float) -> bool:
        """Add the worst scenario of each row whose slack at the point is at most `tolerance`. Whether any was new."""
        before = len(self.listed)
        for row in self.rows:
            scenario = worst_case(row, point, self.findings.members, self.findings.clock).scenario
            entry, poly = {"row": row.name, "at": strings(scenario)}, row.poly.substitute(scenario)
            size = sum(abs(to_float(c)) for c in poly.terms.values())
            if entry not in self.listed and to_float(evaluate(poly, point)) <= tolerance * size:
                self.listed.append(entry)
                self.generators.append(scalar(f"at{len(self.listed)}", poly, row.source))
        return len(self.listed) > before

    def tightened(self, settings: Settings) -> Prover:
        """Cut the minimiser off for as long as it breaks a row."""
        zeros = dict.fromkeys(self.findings.model.variables, fmpq(0))
        for _ in range(MOST_ROUNDS):
            prover = Prover(System(self.objective, tuple(self.generators)), settings)
            prover.explore(15)
            found = [zeros | prover.expand(m.approximate) for m in prover.minimisers()[:1]] or [zeros]
            # A rational optimum needs the cut at exactly its own worst scenario, which a short point nearby may give.
            short = {name: nearby(value, exact(2e-3) * (1 + abs(value))) for name, value in found[0].items()}
            if not self._cut(found[0], -1e-8):
                break
            self._cut(short, 0.0)
        else:
            prover = Prover(System(self.objective, tuple(self.generators)), settings)
            prover.explore(15)
        return prover
