"""From a tree to the proof of its bound."""

from flint import fmpq

from ..exact.rationals import short_decimal
from ..proof.lemmas import Bound, flattened
from ..proof.pruning import pruned
from ..supervision.clock import OutOfTime
from .chords import used_chords
from .node import proved_bounds, shortest_proof, top_down
from .tree import Tree

SALVAGE_SECONDS = 0.5  # after a stop; a node that gets no proof in this time falls back on its parent's
LONGEST_PLAIN_BITS = 48  # a longer bound is rounded down, for people to read
RELATIVE_ROUNDING = fmpq(1, 10**9)  # at most
ROUNDING_SHARE = fmpq(1, 1000)  # of the distance to the best point, which that rounding may cost


class ProofLog:
    def __init__(self, plan: Tree) -> None:
        self.plan = plan

    def keep_up(self) -> None:
        """Between any two nodes."""

    def hand_in(self) -> None:
        """Give the incumbent the best proof that the tree holds."""
        incumbent = self.plan.context.incumbent
        if self.plan.form is not None and not (incumbent.refuted or incumbent.ray):
            _salvage(self.plan)
            _hand_in(self.plan, self.plan.form)


def _salvage(plan: Tree) -> None:
    """Give a proof to the nodes that were still open, from the top, so that each level can stand in for the next."""
    clock = plan.context.clock
    try:
        with clock.overtime(SALVAGE_SECONDS), clock.enforced():
            proved = proved_bounds(plan.context.root)
            for node in top_down(plan.context.root):
                if node not in proved:
                    plan.finish(node)
    except OutOfTime:
        return


def _hand_in(plan: Tree, form: str) -> None:
    context, incumbent = plan.context, plan.context.incumbent
    proved = proved_bounds(context.root)
    if context.root not in proved:
        return
    bound = _stated(proved[context.root], incumbent.request.bound, incumbent.upper)
    tree = flattened(pruned(shortest_proof(context.root, bound)), context.follower_rows)
    is_by_root = context.root.proof is not None and context.root.proof.proves(bound)
    listed = {**plan.extra, "chords": used_chords(context.chords, tree)}
    extra = {key: part for key, part in listed.items() if part}
    if is_by_root:
        extra.pop("let", None)  # only the nodes below the root use definitions
    is_one_identity = len(tree["nodes"]) == 1 and not context.model.follower_variables
    if form == "cases" and is_one_identity and incumbent.request.form != "cases":
        form = "direct"
    incumbent.offer_proof(form, bound, extra | tree)


def _stated(proved: Bound, wanted: fmpq | None, upper: fmpq | None) -> Bound:
    """No more than was asked for, and with no more digits than matter."""
    if proved is None:
        return None
    if wanted is not None and proved >= wanted:
        return wanted
    if upper is not None and proved >= upper:
        return upper
    if proved.height_bits() <= LONGEST_PLAIN_BITS:
        return proved
    room = abs(proved) * RELATIVE_ROUNDING
    if upper is not None:
        room = min(room, (upper - proved) * ROUNDING_SHARE)
    return short_decimal(proved - room, proved)
