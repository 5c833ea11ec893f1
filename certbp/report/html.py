"""One self-contained page with no script, and the fragments that notebooks show."""

import re
from collections.abc import Callable
from functools import partial
from html import escape
from itertools import groupby

from flint import fmpq

from ..kernel.fields import Json
from ..kernel.problem import Model
from ..kernel.verdict import Checked
from .argument import Argument, Tree, counted
from .formulas import GRAM, Notation, citation, meaning_of
from .leaves import Leaf
from .outline import SOLVED, Outline
from .parts import Part
from .safe import printable
from .steps import Step
from .symbols import Symbols
from .words import details, problem_lines, summary

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff }
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; margin-bottom: .2rem } h2 { font-size: 1.15rem; margin-top: 1.8rem }
.quiet, figcaption { color: #566273 }
.verdict { background: #eef5ef; border-left: 4px solid #2c7a45; padding: .1rem 1rem }
.math { font-family: Georgia, "DejaVu Serif", serif; overflow-wrap: break-word }
.identity { margin: .3rem 0; padding: .3rem .6rem; background: #f6f7f9 }
.term { display: block; padding-left: 3rem; text-indent: -1.5rem } sub, sup { line-height: 0 }
td .math { overflow-wrap: anywhere }
.gram { overflow-x: auto } .gram td { text-align: right; white-space: nowrap }
td, th { padding: .1rem .6rem; vertical-align: top } th { font-weight: normal; color: #566273; white-space: nowrap }
details { border-left: 2px solid #d5dae1; padding-left: .8rem; margin: .2rem 0 } summary { cursor: pointer }
figure { margin: 0 } svg { max-width: 100%; height: auto }
.legend { list-style: none; padding: 0; margin: .4rem 0 } .legend svg { vertical-align: middle; margin-right: .5rem }
"""
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
DEEPEST = 40  # levels of nested cases; browsers stop nesting not far above
LONGEST_LINE = 3  # terms of an identity; a longer one has a line for each
UNBROKEN_BITS = 64  # of a fraction that stays on one line
LONGEST_RUN = 3  # of narrowings; a longer one folds into one line
_SIGNS = {"<=": "≤", ">=": "≥", "==": "=", " * ": "·", "*": "·", "-": "−"}
_QUOTED = r"""(?<!\w)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\[[^][*^<>=;]*\]"""  # parts of names, which stay as they are
_EXPONENT = r"\^[0-9]+(?![0-9.eE])"
_AT_SIGNS = re.compile(rf"({_QUOTED}|{_EXPONENT}|[<>=]=| \* |\*|(?<!\w)-)").split


def _text(text: str) -> str:
    return escape(printable(text))


def _typeset(text: str) -> str:
    """Text that holds formulas as the problem states them."""
    pieces = (
        f"<sup>{piece[1:]}</sup>" if re.fullmatch(_EXPONENT, piece) else _SIGNS.get(piece) or _text(piece)
        for piece in _AT_SIGNS(text)
    )
    return "".join(pieces)


def _math(markup: str) -> str:
    return f'<span class="math">{markup}</span>'


class _Html(Notation):
    times, at_least, beside, minus = " · ", "≥ 0", "·", "−"
    below, above, less, greater = "≤", "≥", "&lt;", "&gt;"
    distributes = True

    def math(self, formula: str) -> str:
        return _math(formula)

    def prose(self, text: str) -> str:
        return _typeset(text)

    def words(self, text: str) -> str:
        return _text(text)

    def fraction(self, value: fmpq) -> str:
        """A long one breaks at its slash, rather than within an integer."""
        return str(value).replace("/", "/<wbr>") if value.height_bits() > UNBROKEN_BITS else str(value)

    def indexed(self, letter: str, indices: list[str]) -> str:
        return f"{letter}<sub>{','.join(indices)}</sub>" if indices else letter

    def power(self, base: str, exponent: int) -> str:
        return f"{base}<sup>{exponent}</sup>"

    def scientific(self, digits: str, exponent: int) -> str:
        return f"{digits}·10<sup>{str(exponent).replace('-', self.minus)}</sup>"


def problem_html(document: Json, model: Model) -> str:
    rows = "".join(
        f'<tr><th style="text-align:right">{label}</th><td style="text-align:left">{_math(_typeset(content))}</td></tr>'
        for label, content in problem_lines(document, model)
    )
    return f"<table>{rows}</table>"


def verdict_html(verdict: Checked) -> str:
    more = "".join(f"<br>{_text(line)}" for line in details(verdict))
    return f'<div class="verdict"><p><b>{verdict.status}</b>: {_text(summary(verdict))}.{more}</p></div>'


def _fold(heading: str, is_open: bool = False) -> str:
    return f"<details{' open' if is_open else ''}><summary>{heading}</summary>"


def _size(nodes: int) -> str:
    return f' <span class="quiet">({counted(nodes, "step")})</span>' if nodes > 1 else ""


def _leaf(leaf: Leaf, notation: Notation) -> str:
    left, (first, *others) = notation.identity(leaf)
    lines = [f"{notation.relation(leaf)}&nbsp;{first}", *(f"+&nbsp;{term}" for term in others)]
    tag = '<span class="term">' if len(lines) > LONGEST_LINE else "<span>"
    lines += [notation.ceiling(leaf.ceiling)] if leaf.ceiling else []
    chain = " ".join([left, *(f"{tag}{line}</span>" for line in lines)])
    ranges = notation.ranges(leaf.ceiling.ranges) if leaf.ceiling else []
    where = f"<div>on {_math(', '.join(ranges))}</div>" if ranges else ""
    for name, rows in notation.grams(leaf):
        cells = ("".join(f"<td>{_math(entry)}</td>" for entry in row) for row in rows)
        table = "".join(f"<tr>{row}</tr>" for row in cells)
        where += f'<div>where {_math(name)} {GRAM}</div><div class="gram"><table>{table}</table></div>'
    return f'<div class="identity">{_math(chain)}{where}</div>'


def _link(argument: Argument, anchor: str, lemma: Part) -> str:
    words = _text(citation(lemma, argument.shown_parts))
    return f'<a href="#{anchor}{_text(lemma.name)}">{words}</a>' if lemma in argument.shown_parts else words


def _step(step: Step, notation: Notation, link: Callable[[Part], str]) -> list[str]:
    parts = [] if step.answer is None else [f"<p>{notation.comparison(step.answer)}</p>"]
    parts += [f"<p>Use {_math(notation.definition(g))}, by {link(lemma)}.</p>" for g, lemma in step.used]
    parts += [f"<p>By {link(step.lemma)}.</p>"] if step.lemma else []
    parts += [_leaf(step.leaf, notation)] if step.leaf else []
    if step.narrowing is None:
        return parts
    left, closed = notation.narrowed(step.narrowing), notation.heading(step.narrowing.closed)
    return [_fold(f"Narrow to {_math(left)}"), f"<p>For {_math(closed)}:</p>", *parts, "</details>"]


def _cases(steps: list[Step]) -> list[list[Step]]:
    """The steps, cut where a case begins."""
    runs: list[list[Step]] = [[]]
    for step in steps:
        if step.case:
            runs.append([])
        runs[-1].append(step)
    return list(filter(None, runs))


def _tree(tree: Tree, notation: Notation, link: Callable[[Part], str], is_open: bool) -> list[str]:
    parts, depth = [], 0
    for steps in _cases(tree.steps):
        first = steps[0]
        if first.case:
            level, heading = min(first.depth, DEEPEST), _math(notation.case(first.case))
            parts.append("</details>" * (depth - level + 1))
            parts.append(_fold(f"Case {heading}{notation.prose(meaning_of(first.case))}{_size(first.size)}", is_open))
            depth = level
        for are_narrowings, run in groupby(steps, lambda step: step.narrowing is not None):
            shown = [_step(step, notation, link) for step in run]
            lines = [line for step in shown for line in step]
            is_long = are_narrowings and len(shown) > LONGEST_RUN
            parts += [_fold(f"Narrow {len(shown)} times"), *lines, "</details>"] if is_long else lines
    return [*parts, "</details>" * depth]


def _table(rows: list[tuple[str, str]]) -> str:
    cells = "".join(f'<tr><td>{_math(formula)}</td><td class="quiet">{words}</td></tr>' for formula, words in rows)
    return f"<table>{cells}</table>"


def _argument(argument: Argument, notation: Notation, anchor: str) -> list[str]:
    """`anchor` starts the link targets of its lemmas."""
    parts = [f"<h2>{argument.title}</h2>"]
    parts += [] if argument.region is None else [f"<p>{notation.region(argument.region)}</p>"]
    if argument.claim:
        objective = _math(f"{notation.objective} = {notation.poly(argument.model.objective)}")
        parts.append(f"<p>At the point, {notation.prose(argument.claim)}. Let {objective}.</p>")
    parts += [f"<p>{' '.join(argument.summary())}</p>"] if argument.is_large else []
    parts.append(f"<p>{' '.join(argument.explanation(notation))}</p>")
    if argument.used:
        generators = _table([(notation.definition(g), notation.about(g)) for g in argument.used])
        parts += [_fold(counted(len(argument.used), "generator"), not argument.is_large), generators, "</details>"]
    for tree in argument.trees:
        steps = _tree(tree, notation, partial(_link, argument, anchor), not argument.is_large)
        if name := _text(tree.part.name):
            heading = f'<b id="{anchor}{name}">Lemma {name}.</b> Assume {notation.assumed(tree.part)}.'
            conclusion = " ".join(notation.conclusion(tree.part, tree.own_goal, argument.model.objective))
            steps = [_fold(heading, not argument.is_large), f"<p>{conclusion}</p>", *steps, "</details>"]
        parts += steps
    return parts + ([f"<p>{argument.omitted:,} more steps are in the certificate.</p>"] if argument.omitted else [])


def _point(outline: Outline, notation: Notation) -> list[str]:
    equations = [_math(f"{notation.poly(poly)} = 0") for poly in outline.equations]
    lists = {SOLVED: equations, "The follower is optimal there, by these multipliers:": outline.point_facts(notation)}
    parts = [
        f"<p>{_text(lead)}</p><ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>"
        for lead, items in lists.items()
        if items
    ]
    return ["<h2>The point</h2>", *parts] if parts else []


def document(outline: Outline) -> str:
    problem, notation = outline.document["problem"], _Html(outline.model.labels, Symbols(outline.model))
    title = _text(problem.get("name") or "Certificate")
    parts = [
        f"<h1>{title}</h1>",
        f'<p class="quiet">{_text(problem.get("source", ""))}</p>',
        verdict_html(outline.verdict),
    ]
    parts += ["<h2>Problem</h2>", problem_html(problem, outline.model)]
    if len(outline.model.declared) == 2:
        from .plot import figure  # late: it loads numpy

        parts.append(figure(outline))
    proofs = _point(outline, notation)
    for number, argument in enumerate((*outline.arguments, *outline.regions)):
        proofs += _argument(argument, notation, f"nested{number}lemma" if number else "lemma")
    parts += ["<h2>Symbols</h2>", _table(glossary)] if (glossary := notation.glossary()) else []
    return _page(title, parts + proofs)


def rejection(verdict: Checked) -> str:
    return _page("Rejected", ["<h1>Rejected</h1>", f"<p>The certificate is rejected: {_text(summary(verdict))}.</p>"])


def _page(title: str, parts: list[str]) -> str:
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{title}</title><style>{_STYLE}</style>"
    )
    return "\n".join(
        [f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>', *filter(None, parts), "</body></html>"]
    )
