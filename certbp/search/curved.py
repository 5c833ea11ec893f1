"""A follower with balls or spectrahedra: the single-level problem (M) of Remark 5.3."""

from .findings import Findings
from .prover import Settings
from .single_level import search_single_level
from .slater import slater_witness

NO_SLATER = (
    "No Slater point was found for the follower, so its optimal answers may have no multipliers and the unit form "
    "would be unsound. The multipliers were put on the sphere instead, which is always sound but may give a weak bound."
)


def search_curved(findings: Findings, settings: Settings) -> None:
    form = findings.request.form
    if form == "cases":
        findings.note("The cases form needs a follower whose sets are boxes or polytopes, so it was not used.")
    if form != "paper" and (slater := slater_witness(findings, settings)) is not None:
        search_single_level(findings, "unit", settings, slater)
        return
    if form != "paper":
        findings.note(NO_SLATER)
    search_single_level(findings, "paper", settings)
