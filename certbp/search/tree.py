"""One tree's context with its plugins. Every call of a plugin passes through here, and is counted."""

from collections.abc import Callable, Iterator, Sequence
from time import perf_counter

from ..kernel.errors import LimitError
from ..kernel.fields import Json
from .context import Configuration, Context
from .incumbent import Incumbent, log
from .node import Branching, Node
from .plugin import Heuristic, Plugin
from .registry import plugins_for
from .statistics import Counts

TOO_LARGE = (ArithmeticError, LimitError)  # what a number or a size of the search's own making can raise
Hook = Callable[[Node], Branching | None]


class Tree:
    def __init__(self, incumbent: Incumbent, configuration: Configuration, is_worker: bool = False) -> None:
        self.context = context = Context(incumbent, configuration)
        self.form = configuration.form
        self._credited_point = incumbent.point
        self.plugins: Sequence[Plugin] = [self._made(plugin) for plugin in plugins_for(context)]
        active = [plugin for plugin in self.plugins if not (is_worker and plugin.needs_whole_tree)]
        self._bounding, self._processing, self._finishing = (
            [(p, getattr(p, hook)) for p in active if getattr(type(p), hook) is not getattr(Plugin, hook)]
            for hook in ("bound", "process", "finish")
        )
        for plugin in self.plugins:
            plugin.start(self)

    @property
    def extra(self) -> Json:
        """What the proof states before its nodes."""
        return self.context.preamble

    def bound(self, node: Node) -> Branching | None:
        """Give a new node to each plugin in turn, until one closes it or branches."""
        for plugin, hook in _due(self._bounding, node):
            branching = self._call(plugin, hook, node)
            if branching is not None or self.context.is_closed(node):
                return branching
        return None

    def process(self, node: Node, after: Plugin | None = None) -> Branching | None:
        """Likewise for the lowest open node. With `after`, only the plugins that come after that one get it."""
        context = self.context
        context.nodes_processed += 1
        context.incumbent.statistics.nodes += 1
        first = 0 if after is None else [plugin for plugin, _ in self._processing].index(after) + 1
        for plugin, hook in _due(self._processing[first:], node):
            context.clock.poll()
            if context.is_closed(node) or context.is_covered(node) or context.is_finished:
                break
            if (branching := self._call(plugin, hook, node)) is not None:
                return branching
        return None

    def finish(self, node: Node) -> None:
        """After a stop: ask each plugin for a quick proof of any bound, until the node has one."""
        for plugin, hook in self._finishing:
            if node.proof is None:
                self.context.clock.poll()
                try:
                    self._call(plugin, hook, node)
                except TOO_LARGE as error:
                    log.debug("%s failed", plugin.name, exc_info=error)

    def _made(self, plugin: type[Plugin]) -> Plugin:
        started = self._time_outside_plugins()
        made = plugin(self.context)
        self._charge(made, started)
        return made

    def _call(self, plugin: Plugin, hook: Hook, node: Node) -> Branching | None:
        context, branching = self.context, None
        proof, root_proof, scenarios = node.proof, context.root.proof, len(context.listed_scenarios)
        started = self._time_outside_plugins()
        try:
            branching = hook(node)
        except TOO_LARGE as error:
            if not isinstance(plugin, Heuristic):  # the tree can do without one of those
                raise
            log.debug("%s failed", plugin.name, exc_info=error)
        finally:
            counts = self._charge(plugin, started)
            counts.calls += 1
        counts.bounds += node.proof is not proof or context.root.proof is not root_proof
        counts.cuts += len(context.listed_scenarios) - scenarios
        if context.incumbent.point is not self._credited_point:
            self._credited_point = context.incumbent.point
            counts.points += 1
        if branching is not None and len(children := branching.children) == 1 and branching.clause is None:
            counts.cuts += children[0].depth - node.depth
        elif branching is not None:
            counts.branchings += 1
        return branching

    def credit_point_elsewhere(self) -> None:
        """The incumbent came from another worker, whose statistics count it."""
        self._credited_point = self.context.incumbent.point

    def _time_outside_plugins(self) -> float:
        """A clock that stands still for the calls that have been charged, so that nested ones count only once."""
        return perf_counter() - self.context.incumbent.statistics.seconds

    def _charge(self, plugin: Plugin, started: float) -> Counts:
        statistics, seconds = self.context.incumbent.statistics, self._time_outside_plugins() - started
        counts = statistics.counts(plugin.name, plugin.kind)
        counts.seconds += seconds
        statistics.seconds += seconds
        return counts


def _due(hooks: Sequence[tuple[Plugin, Hook]], node: Node) -> Iterator[tuple[Plugin, Hook]]:
    for plugin, hook in hooks:
        if not (node.level % plugin.frequency if plugin.frequency else node.level):
            yield plugin, hook
