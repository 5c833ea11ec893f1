"""What each plugin cost and what it gave."""

from dataclasses import asdict, dataclass, field, fields

from ..kernel.fields import Json

_COLUMNS = ("calls", "seconds", "bounds", "cuts", "branchings", "points")


@dataclass(slots=True)
class Counts:
    """Of one plugin. What other plugins do on its behalf, as in a nested search, is counted for them."""

    kind: str
    calls: int = 0
    seconds: float = 0.0  # by the wall clock, with the time to set it up
    bounds: int = 0  # calls that gave a node a better proof
    cuts: int = 0  # inequalities that it added: tightened ranges, scenarios and the like
    branchings: int = 0
    points: int = 0  # calls that improved the incumbent


@dataclass
class Statistics:
    """Over all the trees of a search, its nested searches and its workers."""

    plugins: dict[str, Counts] = field(default_factory=dict)
    trees: int = 0
    nodes: int = 0  # that were processed
    seconds: float = 0.0  # in plugins

    def counts(self, name: str, kind: str) -> Counts:
        if name not in self.plugins:
            self.plugins[name] = Counts(kind)
        return self.plugins[name]

    def add(self, other: "Statistics") -> None:
        self.trees, self.nodes = self.trees + other.trees, self.nodes + other.nodes
        self.seconds += other.seconds
        for name, theirs in other.plugins.items():
            ours = self.counts(name, theirs.kind)
            for column in _COLUMNS:
                setattr(ours, column, getattr(ours, column) + getattr(theirs, column))


def statistics_json(statistics: Statistics) -> Json:
    """The plugins that were called, the dearest first."""
    called = sorted((item for item in statistics.plugins.items() if item[1].calls), key=lambda item: -item[1].seconds)
    plugins = {name: asdict(counts) | {"seconds": round(counts.seconds, 4)} for name, counts in called}
    return {"trees": statistics.trees, "nodes": statistics.nodes, "plugins": plugins}


def statistics_text(statistics: Statistics) -> str:
    plugins = statistics_json(statistics)["plugins"]
    table = [["plugin", *(column.name for column in fields(Counts))]]
    for name, counts in plugins.items():
        numbers = (f"{counts[column]:{'.2f' if column == 'seconds' else ','}}" for column in _COLUMNS)
        table.append([name, counts["kind"], *numbers])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    aligners = [str.ljust, str.ljust, *[str.rjust] * len(_COLUMNS)]
    lines = (
        "  ".join(align(cell, width) for align, cell, width in zip(aligners, row, widths, strict=True)) for row in table
    )
    totals = f"Trees: {statistics.trees:,}. Nodes processed: {statistics.nodes:,}."
    return "\n".join([*lines, totals]) if plugins else "No plugin was called."
