"""When to give up a spatial tree that is not finished, though the clock has not stopped it."""

from .context import Context
from .node import Node
from .plugin import Plugin
from .relaxations.spatial import Spatial

MOST_PROOF_BYTES = 100e6  # half of what a checker reads by default
MOST_OPEN_BYTES = 800e6  # so that a run fits in 2 GB
BYTES_PER_NODE, BYTES_PER_COLUMN = 6000, 60  # that an open node holds, as measured
TOO_LARGE = "The search stopped, since its proof would grow too large to check. Tighten the variables' ranges"


class StallLimit(Plugin):
    """On bounded ranges the gap shrinks for as long as there is room. Splitting endless ones may never end."""

    name = "stall-limit"
    priority = 810
    kind = "limit"
    is_required = True
    relaxations = (Spatial,)
    needs_whole_tree = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._deadline = context.clock.work + context.configuration.effort
        self.spatial, self._left = context.shared(Spatial), context.configuration.endless_effort
        self._endless_since: float | None = None
        self._bytes_exported = self._bytes_imported = 0

    def export_learnt(self) -> int:
        """The bytes of proof that have been added here."""
        before, self._bytes_exported = self._bytes_exported, self.spatial.proof_bytes
        return self._bytes_exported - before

    def import_learnt(self, learnt: int) -> None:
        self._bytes_imported += learnt

    def process(self, node: Node) -> None:
        spatial, context = self.spatial, self.context
        if self._endless_since is not None:
            self._left -= context.clock.work - self._endless_since
        state = spatial.state(node)
        is_endless = (~state.box.is_bounded & (spatial.is_curved | spatial.is_integer)).any()
        self._endless_since = context.clock.work if is_endless and not state.is_top else None
        open_bytes = context.incumbent.tally.open * (BYTES_PER_NODE + BYTES_PER_COLUMN * spatial.columns.width)
        if spatial.proof_bytes + self._bytes_imported > MOST_PROOF_BYTES or open_bytes > MOST_OPEN_BYTES:
            context.incumbent.note_stop(TOO_LARGE)
            context.is_given_up = True
        elif self._left < 0 or (context.clock.work > self._deadline and not context.cutoff.is_enclosed_by(node.proof)):
            context.is_given_up = True
