"""A LaTeX document that needs only amsmath and amssymb. Its body can go into a paper's appendix as it is.

Each line of a display is a paragraph with a hanging indent. So TeX, which knows the widths, breaks what is too long.
"""

from collections.abc import Container, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import zip_longest

from ..exact.rationals import exact
from ..kernel.fields import Json
from ..kernel.labels import quoted
from ..kernel.lifting import Generator
from ..kernel.paths import STEP
from ..kernel.polynomial import Poly
from ..kernel.problem import Model, Row
from ..kernel.sets import UncertaintySet
from ..kernel.verdict import Checked
from ..robust.budgets import budget_of
from .argument import Argument, Tree
from .formulas import GRAM, citation
from .latex_notation import LONGEST_INTEGER, Latex, escaped, variable
from .leaves import Leaf
from .outline import SOLVED, Outline
from .parts import Part
from .steps import Case, Step
from .words import number, remarks, step_name, summary, worst_case_parameters

DEEPEST = 8  # levels that are indented; the numbers of the cases tell the rest
INDENT = 0.75  # em, for each level
KEYWORDS = 6.0  # em: the column of "minimise" and "subject to"
SIGNS = 3.0  # em: that of an identity's signs
MOST_MULTIPLIERS = 200
LONGEST_NAME, LONGEST_SOURCE = 200, 2000  # characters
_HEAD = (
    r"\documentclass{article}",
    r"\usepackage{amsmath,amssymb}",
    r"\begin{document}",
    r"\begingroup\raggedright",
    r"\lineskiplimit=3pt \lineskip=3pt % keeps the fractions of two lines apart",
    r"\medmuskip=4mu % signs are not squeezed to save a line",
    r"% A line of a display: its indent in em, what stands in the margin, and the rest.",
    r"\def\certline#1#2#3{\par{\leftskip=#1em\hangindent=1.5em\noindent\llap{#2}#3\par}}",
)
_FOOT = (r"\par\endgroup", r"\end{document}")
_GAP = r"\par\smallskip"


def _line(indent: float, content: str, margin: str = "") -> str:
    return rf"\certline{{{indent:g}}}{{{margin}}}{{{content}}}"


def _block(keyword: str, contents: Iterable[str], indent: float = KEYWORDS) -> list[str]:
    return [_line(indent, content, "" if i else rf"{keyword}\quad") for i, content in enumerate(contents)]


def _set(region: UncertaintySet, notation: Latex) -> list[str]:
    """Its conditions."""
    if region.kind == "box":
        ends = ((p, c - region.radii[p], c + region.radii[p]) for p, c in region.center.items())
        return [rf"{notation.number(low)} \le {notation.name(p)} \le {notation.number(high)}" for p, low, high in ends]
    if budget := budget_of(region):
        sizes = {p: f"|{notation.poly(Poly.variable(p) - c)}|" for p, c in budget.center.items()}
        shares = " +\n".join(rf"{notation.fraction(1 / r)}\,{sizes[p]}" for p, r in budget.radii.items() if r)
        box = [rf"{sizes[p]} \le {notation.number(radius)}" for p, radius in budget.radii.items()]
        return [*box, rf"{shares or 0} \le {notation.number(budget.total)}"]
    if region.kind == "ball":
        offsets = (Poly.variable(p) - c for p, c in region.center.items())
        radius = next(iter(region.radii.values()))
        return [rf"\|({notation.comma.join(map(notation.poly, offsets))})\|_2 \le {notation.number(radius)}"]
    return [notation.condition(Generator("", block, "")) for block in region.blocks]


def _names(names: Iterable[str], notation: Latex) -> str:
    return ", ".join(notation.math(notation.name(name)) for name in names)


def _level(level: Json, letter: str, rows: Sequence[Row], notation: Latex) -> list[str]:
    """One player's problem, as it was stated."""
    sense, keyword = ("maximize", "maximise") if "maximize" in level else ("minimize", "minimise")
    objective = [notation.math(notation.source(level[sense]))]
    if parameters := worst_case_parameters(rows):
        objective.append(f"in its worst case over {_names(parameters, notation)}")
    labelled = zip_longest(level.get("subject_to", []), notation.labels.constraints.get(letter, ()))
    constraints = [
        notation.math(notation.source(source)) + (rf"\quad ({escaped(quoted(label))})" if label else "")
        for source, label in labelled
    ]
    for key, domain in (("integer", r"\mathbb{Z}"), ("binary", r"\{0, 1\}")):
        constraints += [f"{_names(level[key], notation)} in ${domain}$"] if level.get(key) else []
    indent = KEYWORDS if letter == "L" else 2 * KEYWORDS - 1
    return [
        *_block(keyword, objective, indent),
        *_block("over", [_names(level["variables"], notation) or "no variables of its own"], indent),
        *_block("subject to", constraints, indent),
    ]


def _problem(problem: Json, model: Model, notation: Latex) -> list[str]:
    lines = _level(problem, "L", model.leader_rows, notation)
    if "follower" in problem:
        lines += _block("where", ["the follower's answer is optimal for"])
        lines += _level(problem["follower"], "F", model.follower_rows, notation)
    conditions = [notation.math(condition) for region in model.sets for condition in _set(region, notation)]
    if conditions:
        lines += [_GAP, "Each constraint must hold for all parameter values with", *_block("", conditions)]
    return lines


def _end(value: Fraction, notation: Latex) -> str:
    """A bound, with its size if its digits are not in sight."""
    shown = notation.poly(Poly.of(exact(value)))
    is_named = max(len(str(part)) for part in (exact(value).p, exact(value).q)) > LONGEST_INTEGER
    return f"${shown}$ ({escaped(number(value))})" if is_named else f"${shown}$"


def _result(verdict: Checked, notation: Latex) -> list[str]:
    lower, upper = (None if end is None else _end(end, notation) for end in (verdict.lower, verdict.upper))
    if verdict.status == "optimal":
        lines = [f"The global optimum is {lower}."]
    elif lower or upper:
        ends = [f"{words} {end}" for words, end in (("at least", lower), ("at most", upper)) if end]
        lines = [f"The optimum is {' and '.join(ends)}."]
    else:
        lines = [escaped(summary(verdict).capitalize()) + "."]
    for values, sentence in (
        (verdict.point, "The point {} is feasible."),
        (verdict.ray, "It stays so in the direction {}, at every whole step."),
    ):
        lines += [sentence.format(notation.values({name: exact(v) for name, v in values.items()}))] if values else []
    return lines + _curve(verdict, notation) + list(map(escaped, remarks(verdict)))


def _curve(verdict: Checked, notation: Latex) -> list[str]:
    if verdict.curve is None:
        return []
    step = step_name(verdict.curve)
    moves = ",\n".join(
        f"${notation.name(name)}$ gains ${notation.source(move.replace(STEP, step))}$"
        for name, move in verdict.curve.items()
        if move != "0"
    )
    return [f"It stays so along the curve on which {moves}, at every whole ${variable(step)} \\ge 0$."]


def _point(outline: Outline, notation: Latex) -> list[str]:
    equations = [f"${notation.poly(equation)} = 0$" for equation in outline.equations]
    facts = outline.point_facts(notation)
    if len(facts) > MOST_MULTIPLIERS:
        facts[MOST_MULTIPLIERS:] = [f"and {len(facts) - MOST_MULTIPLIERS} more, given in the certificate"]
    lists = {SOLVED: equations, "The follower is optimal at this point, by weak duality with the multipliers": facts}
    return [line for lead, items in lists.items() if items for line in (_GAP, lead, *_block("", items, SIGNS))]


def _sum(indent: float, relation: str, terms: list[str]) -> list[str]:
    return [_line(indent, f"${term}$", f"${{}}{'+' if i else relation}{{}}$") for i, term in enumerate(terms)]


def _leaf(leaf: Leaf, indent: float, notation: Latex) -> list[str]:
    left, terms = notation.identity(leaf)
    ceiling = [f"${{}}{notation.ceiling(leaf.ceiling)}$"] if leaf.ceiling else []
    ranges = notation.ranges(leaf.ceiling.ranges) if leaf.ceiling else []
    where = [r"\quad on " + ",\n".join(map(notation.math, ranges))] if ranges else []
    if len(terms) == 1:
        return [_line(indent + 1, "".join([f"${notation.one_line(leaf)}$", *where]))]
    if leaf.ceiling or (leaf.bound is None and not leaf.denominator and not leaf.power):  # 0 or -1 fits the margin
        lines = _sum(indent + SIGNS + 1, f"{{{left}}} {notation.relation(leaf)}", terms)
    else:
        lines = [_line(indent + 1, f"${left}$") + r"\nopagebreak", *_sum(indent + SIGNS + 1, "=", terms)]
    return lines + ([_line(indent + SIGNS - 0.35, "".join(ceiling + where))] if ceiling else [])


def _grams(leaf: Leaf, indent: float, notation: Latex) -> Iterator[str]:
    for name, rows in notation.grams(leaf):
        yield _line(indent + 1, f"where ${name}$ {GRAM}") + r"\nopagebreak"
        yield from (_line(indent + SIGNS + 1, ",\n".join(map(notation.math, row))) for row in rows)


def _meaning(case: Case, notation: Latex) -> str:
    if not case.of_answer:
        return ""
    return f", where that answer {f'breaks {notation.row(case.broken)}' if case.broken else 'is no better'}"


def _sentences(step: Step, notation: Latex, shown: Container[Part]) -> Iterator[str]:
    if step.answer is not None:
        yield notation.comparison(step.answer)
    if step.narrowing:
        left, closed = notation.narrowed(step.narrowing), notation.heading(step.narrowing.closed)
        yield f"Narrow to ${left}$, since for ${closed}$:"
    for generator, lemma in step.used:
        yield f"Use ${notation.definition(generator)}$, by {escaped(citation(lemma, shown))}."
    if step.lemma:
        yield f"By {escaped(citation(step.lemma, shown))}."


def _tree(tree: Tree, argument: Argument, notation: Latex) -> Iterator[str]:
    if tree.part.name:
        yield rf"\paragraph{{Lemma {escaped(tree.part.name)}.}} Assume {notation.assumed(tree.part)}."
        yield from notation.conclusion(tree.part, tree.own_goal, argument.model.objective)
    count, path = 0, list[int]()  # the numbers of the cases around the step
    for step in tree.steps:
        indent, parts = INDENT * min(step.depth, DEEPEST), list(_sentences(step, notation, argument.shown_parts))
        if step.case:
            count += 1
            path[step.depth - 1 :] = [count]
            title = rf"\textbf{{Case {count}}}" + (f" (in {path[-2]})" if step.depth > 1 else "")
            parts.insert(0, f"{title}: ${notation.case(step.case)}${_meaning(step.case, notation)}.")
        yield _GAP
        if parts:
            yield _line(indent, ("\n" if step.used else " ").join(parts)) + (r"\nopagebreak" if step.leaf else "")
        if step.leaf:
            yield from _leaf(step.leaf, indent, notation)
            yield from _grams(step.leaf, indent, notation)


def _generators(argument: Argument, notation: Latex) -> Iterator[str]:
    """One that comes from a row goes without the row's text, which the problem shows."""
    sources = tuple(row.source for row in argument.model.rows.values())
    for g in argument.used:
        about = "" if g.about.startswith(sources) else rf"\quad {{\small({notation.about(g)})}}"
        yield _line(1, f"${notation.definition(g)}${about}")


def _argument(argument: Argument, notation: Latex) -> list[str]:
    lines = [rf"\paragraph{{{argument.title}.}}"]
    lines += [] if argument.region is None else [notation.region(argument.region)]
    if argument.claim:
        objective = f"{notation.objective} = {notation.poly(argument.model.objective)}"
        lines.append(f"At the point, {escaped(argument.claim)}. Let ${objective}$.")
    lines += [*argument.summary(), _GAP] if argument.is_large else []
    lines += argument.explanation(notation)
    lines += [_GAP, *_generators(argument, notation), _GAP]
    lines += [line for tree in argument.trees for line in _tree(tree, argument, notation)]
    return lines + ([_GAP, f"{argument.omitted:,} more steps are in the certificate."] if argument.omitted else [])


def _heading(title: str) -> str:
    """For a display, which begins on the next line."""
    return rf"\paragraph{{{title}.}}\leavevmode\par\nopagebreak\smallskip"


def _symbols(notation: Latex) -> list[str]:
    entries = notation.glossary()
    if any(notation.long_integers()):
        entries.append((r"\mathcal{N}_i", "an integer that is too long for a line, and is given at the end"))
    lines = [_line(KEYWORDS, meaning, rf"${symbol}$\quad") for symbol, meaning in entries]
    return [_heading("Symbols"), *lines] if lines else []


def _long_integers(notation: Latex) -> list[str]:
    lines = [line for name, terms in notation.long_integers() for line in _sum(KEYWORDS - 1, f"{name} =", terms)]
    return [_heading("Long integers"), r"{\small", *lines, "}"] if lines else []


def document(outline: Outline) -> str:
    notation, problem = Latex(outline.model), outline.document["problem"]
    lines = [rf"\section*{{{escaped(problem.get('name', '')[:LONGEST_NAME] or 'Certificate')}}}"]
    lines += [escaped(problem["source"][:LONGEST_SOURCE].removesuffix(".")) + "."] if problem.get("source") else []
    lines += [_heading("Problem"), *_problem(problem, outline.model, notation)]
    lines += [r"\paragraph{Result.}", *_result(outline.verdict, notation), *_point(outline, notation)]
    proofs = [line for argument in (*outline.arguments, *outline.regions) for line in _argument(argument, notation)]
    lines += [*_symbols(notation), *proofs, *_long_integers(notation)]
    return "\n".join([*_HEAD, *lines, *_FOOT])


def rejection(verdict: Checked) -> str:
    reason = escaped(summary(verdict)[:LONGEST_SOURCE])
    return "\n".join([*_HEAD, r"\section*{Rejected}", f"The certificate is rejected: {reason}.", *_FOOT])
