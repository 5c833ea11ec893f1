"""What a plugin is. The search does nothing to a node but call its plugins, in order of priority."""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

from .context import Context, Relaxation
from .node import Branching, Node


class Plugins(Protocol):
    """All those of one tree, as one of them sees them."""

    plugins: Sequence["Plugin"]

    def process(self, node: Node, after: "Plugin | None" = None) -> Branching | None: ...


class Plugin:
    """One way to bound a node, tighten it, branch on it or find points in it. It overrides what it needs.

    A plugin gives a proof with `node.offer`, and a point with `incumbent.offer_point`. It may be stopped between any
    two lines, so it gives nothing that is unfinished.
    """

    name: ClassVar[str]  # in the statistics, and to leave it out
    kind: ClassVar[str]
    priority: ClassVar[int]  # the highest gets each node first, whatever its kind
    frequency: ClassVar[int] = 1  # it is called at every so many levels of the tree; with 0, at the root's only
    relaxations: ClassVar[tuple[type[Relaxation], ...]]  # the kinds of tree in which it works
    is_required: ClassVar[bool] = False  # whether such a tree would be invalid or endless without it
    needs_whole_tree: ClassVar[bool] = False  # then a worker, which sees only subtrees, leaves it to the coordinator

    @classmethod
    def accepts(cls, context: Context) -> bool:
        """Whether it has anything to do for this problem, in a tree on one of its `relaxations`."""
        return True

    def __init__(self, context: Context) -> None:
        self.context = context

    def start(self, tree: Plugins) -> None:
        """Once all the tree's plugins are made."""

    def bound(self, node: Node) -> Branching | None:
        """When the node is made: set its estimate, and close or tighten it if that is cheap."""
        return None

    def process(self, node: Node) -> Branching | None:
        """When it is the lowest open node, and no earlier plugin has closed it or branched."""
        return None

    def finish(self, node: Node) -> None:
        """When the search has stopped and left it with no proof: offer a quick one, of any bound."""

    def export_learnt(self) -> Any:
        """Where workers share the tree: what it has learnt since it was last asked, such as cuts. It must pickle."""

    def import_learnt(self, learnt: Any) -> None:
        """What its copy in another worker has exported."""

    def receive(self, node: Node) -> None:
        """When an open node arrives from another worker, with its cache but with no proof that was still unwritten."""


class Relaxator(Plugin):
    """Proves bounds."""

    kind = "relaxator"


class Propagator(Plugin):
    """Tightens the variables' ranges."""

    kind = "propagator"


class Separator(Plugin):
    """Adds inequalities that the relaxed solution breaks."""

    kind = "separator"


class BranchingRule(Plugin):
    """Divides a node into smaller ones."""

    kind = "branching rule"


class Heuristic(Plugin):
    """Finds feasible points, and rays or curves along which the objective falls without end."""

    kind = "heuristic"


class ConflictHandler(Plugin):
    """Learns from closed nodes what closes others."""

    kind = "conflict"
