"""A whole proof as plain text."""

import textwrap
from collections.abc import Container

from .argument import Argument
from .formulas import GRAM, Notation, citation, meaning_of
from .leaves import Leaf
from .outline import SOLVED, Outline
from .parts import Part
from .steps import Step
from .symbols import Symbols
from .text import lines_text, problem_text, verdict_text

WIDTH = 100
DEEPEST = 30  # levels that are indented


def document(outline: Outline) -> str:
    notation, lines = Notation(outline.model.labels, Symbols(outline.model)), []
    if equations := outline.equations:
        lines += ["", SOLVED, *(f"  {notation.poly(equation)} = 0" for equation in equations)]
    if facts := outline.point_facts(notation):
        rule = "Theorem 2.5" if outline.model.has_linear_follower else "weak duality"
        lines += ["", f"The follower is optimal at the point, by these multipliers ({rule}):"]
        lines += [f"  {fact}" for fact in facts]
    lines += [line for argument in (*outline.arguments, *outline.regions) for line in _argument(argument, notation)]
    if glossary := notation.glossary():
        lines = ["", "Symbols", *(f"  {symbol}: {meaning}" for symbol, meaning in glossary), *lines]
    problem = problem_text(outline.document["problem"], outline.model)
    return f"{problem}\n\n{verdict_text(outline.verdict)}\n{lines_text(lines)}".rstrip()


def _paragraph(sentences: list[str]) -> list[str]:
    return ["", *textwrap.wrap(" ".join(sentences), WIDTH)] if sentences else []


def _argument(argument: Argument, notation: Notation) -> list[str]:
    lines = []
    if argument.claim:
        lines += _paragraph([f"{argument.title}: at the point, {argument.claim}."])
        lines.append(f"  {notation.objective} = {notation.poly(argument.model.objective)}")
    if argument.region is not None:
        lines += _paragraph([f"{argument.title}.", notation.region(argument.region)])
    lines += _paragraph(argument.summary()) + _paragraph(argument.explanation(notation))
    if argument.used:
        lines += ["", "Generators", *(f"  {notation.definition(g)}    ({notation.about(g)})" for g in argument.used)]
    for part, steps, goal in argument.trees:
        lines += ["", f"Lemma {part.name}, assuming {notation.assumed(part)}" if part.name else "Proof"]
        if part.name:
            lines += [f"  {sentence}" for sentence in notation.conclusion(part, goal, argument.model.objective)]
        lines += [line for step in steps for line in _step(step, notation, argument.shown_parts)]
    return lines + (["", f"{argument.omitted:,} more steps are in the certificate."] if argument.omitted else [])


def _step(step: Step, notation: Notation, shown: Container[Part]) -> list[str]:
    indent = "  " * min(step.depth, DEEPEST)
    lines = [f"{indent}Case {notation.case(step.case)}{meaning_of(step.case)}:"] if step.case else []
    if step.answer is not None:
        lines.append(f"{indent}  {notation.comparison(step.answer)}")
    if step.narrowing:
        left, closed = notation.narrowed(step.narrowing), notation.heading(step.narrowing.closed)
        lines.append(f"{indent}  Narrow to {left}, since for {closed}:")
        indent += "  "
    lines += [f"{indent}  Use {notation.definition(g)}, by {citation(lemma, shown)}" for g, lemma in step.used]
    lines += [f"{indent}  by {citation(step.lemma, shown)}"] if step.lemma else []
    return lines + (_leaf(step.leaf, f"{indent}  ", notation) if step.leaf else [])


def _leaf(leaf: Leaf, indent: str, notation: Notation) -> list[str]:
    lines = [indent + notation.one_line(leaf)]
    if len(lines[0]) > WIDTH:
        left, (first, *others) = notation.identity(leaf)
        lines = [indent + left, f"{indent}  {notation.relation(leaf)} {first}"]
        lines += [f"{indent}  + {part}" for part in others]
        lines += [f"{indent}  {notation.ceiling(leaf.ceiling)}"] if leaf.ceiling else []
    if leaf.ceiling and leaf.ceiling.ranges:
        lines.append(f"{indent}  on {', '.join(notation.ranges(leaf.ceiling.ranges))}")
    for name, rows in notation.grams(leaf):
        lines += [f"{indent}  where {name} {GRAM}", *(f"{indent}    {', '.join(row)}" for row in rows)]
    return lines
