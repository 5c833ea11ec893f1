"""A LaTeX document that needs only amsmath and amssymb. Its body can go into a paper's appendix as it is."""

import re
import unicodedata
from itertools import groupby

from flint import fmpq

from ..kernel.lifting import Generator
from ..kernel.polynomial import Poly
from .formulas import MATRIX_NOTE, Notation
from .outline import Outline
from .safe import printable
from .words import details, summary

_SIGNS = {"≈": r"\approx", "<": "<", ">": ">", "|": "|", "\\": r"\backslash", "~": r"\sim", "^": r"\wedge"}
_ACCENTS = {
    "\u0300": "`",
    "\u0301": "'",
    "\u0302": "^",
    "\u0303": "~",
    "\u0308": '"',
    "\u0327": "c",
    "\u030c": "v",
    "\u030a": "r",
}
_GREEK = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma tau upsilon phi chi psi omega"
_MACROS = {chr(0x3B1 + i): name for i, name in enumerate(_GREEK.split()) if name != "-"}
_MACROS |= {letter: _MACROS[letter.lower()].title() for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"}
LONGEST_POLYNOMIAL = 3000  # terms; TeX's memory ends not far above


def escaped(text: str) -> str:
    """For text mode. A character that plain LaTeX cannot set is shown by its code point."""
    pieces = []
    for character in printable(text):
        base, *marks = list(unicodedata.normalize("NFD", character))
        if character in _SIGNS or character in _MACROS:
            pieces.append(rf"\ensuremath{{{_SIGNS.get(character) or chr(92) + _MACROS[character]}}}")
        elif character in "#$%&_{}":
            pieces.append("\\" + character)
        elif character.isascii():
            pieces.append(f"{{{character}}}" if character in '[]`"' else character)
        elif base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
            pieces.append(f"\\{_ACCENTS[marks[0]]}{{{base}}}")
        else:
            pieces.append(f"(U+{ord(character):04X})")
    return "".join(pieces)


def _name(name: str) -> str:
    stem, index = re.fullmatch(r"_?(.*?[^0-9_]|.)_?([0-9].*)?", name).groups()  # type: ignore[union-attr]
    if name.startswith("_mu"):
        stem = "μ"
    letter = (
        rf"\{_MACROS[stem]} "
        if stem in _MACROS
        else stem
        if len(stem) == 1 and stem.isascii() and name[0] != "_"
        else rf"\textit{{{escaped(stem)}}}"
    )
    return letter + (rf"_{{\text{{{escaped(index.replace('_', ','))}}}}}" if index else "")


def _number(value: fmpq) -> str:
    if value.height_bits() > 100:  # a fraction cannot break across lines
        return r"\allowbreak ".join(re.findall(".{1,20}", f"({value})"))
    return str(value) if value.q == 1 else rf"\tfrac{{{value.p}}}{{{value.q}}}"


class _Latex(Notation):
    times, at_least, semidefinite = r" \cdot ", r"\ge 0", r"\succeq 0"

    def poly(self, poly: Poly) -> str:
        if len(poly.terms) > LONGEST_POLYNOMIAL:
            return self.words(f"(a polynomial of {len(poly.terms)} terms, given in the certificate)")
        pieces = []
        for monomial in sorted(poly.terms, key=lambda m: (-len(m), m)):
            c = poly.terms[monomial]
            powers = [(_name(name), len(list(run))) for name, run in groupby(monomial)]
            factors = [_number(abs(c))] * (abs(c) != 1 or not monomial) + [
                n if k == 1 else f"{n}^{{{k}}}" for n, k in powers
            ]
            pieces.append(("- " if c < 0 else "+ ") + r"\,".join(factors))
        return "\n".join(pieces).removeprefix("+ ") or "0"

    def label(self, name: str) -> str:
        return rf"[\textsf{{{escaped(name)}}}]"

    def words(self, text: str) -> str:
        return rf"\text{{{escaped(text)}}}"

    def power(self, base: str, exponent: int) -> str:
        return f"{base}^{{{exponent}}}"

    def matrix(self, generator: Generator) -> str:
        lines = r" \\ ".join(" & ".join(map(self.poly, line)) for line in generator.matrix)
        return rf"\left(\begin{{smallmatrix}}{lines}\end{{smallmatrix}}\right)"


def _problem(outline: Outline, notation: _Latex) -> list[str]:
    from .words import problem_lines

    model = outline.model
    lines = [f"{'Maximise $-f$' if model.maximize else 'Minimise $f$'}, where $f = {notation.poly(model.objective)}$,"]

    def rows(own: tuple) -> str:
        return ",\n".join(
            f"${notation.poly(row.poly)} {'= 0' if row.is_equality else notation.at_least}$" for row in own
        )

    lines += [f"subject to {rows(model.leader_rows)},"] if model.leader_rows else []
    if model.follower_variables:
        lines.append(
            f"where $({', '.join(map(_name, model.follower_variables))})$ minimises ${notation.poly(model.follower_cost)}$"
        )
        lines += [f"subject to {rows(model.follower_rows)},"] if model.follower_rows else []
    sets = [content for label, content in problem_lines(outline.document["problem"]) if label == "for all"]
    lines += (
        [f"each constraint holding for all {escaped(' and '.join(sets)).replace(escaped('<='), '$' + chr(92) + 'le$')}"]
        if sets
        else []
    )
    return [*lines[:-1], lines[-1].rstrip(",") + "."]


def document(outline: Outline) -> str:
    notation, verdict, problem = _Latex(), outline.verdict, outline.document["problem"]
    lines = [
        r"\documentclass{article}",
        r"\usepackage{amsmath,amssymb}",
        r"\begin{document}",
        r"\begingroup\raggedright",
    ]
    lines.append(rf"\section*{{{escaped(problem.get('name', '')[:200] or 'Certificate')}}}")
    lines += [escaped(problem["source"][:2000]) + "."] if problem.get("source") else []
    lines += [r"\paragraph{Problem.}", *_problem(outline, notation), r"\paragraph{Result.}"]
    lines += [escaped(summary(verdict)[0].upper() + summary(verdict)[1:]) + ".", *map(escaped, details(verdict))]
    if facts := outline.point_facts():
        lines += [r"\paragraph{The point.}", "The follower is optimal there, by weak duality with the multipliers"]
        lines.append(";\n".join(map(escaped, facts[:200])) + ".")
    if outline.proof:
        notes = outline.explanation() + [MATRIX_NOTE] * any(len(g.matrix) > 1 for g in outline.used)
        lines += [r"\paragraph{Proof.}", *map(escaped, notes)]
    if outline.used:
        lines += [
            r"\begin{itemize}",
            *(rf"\item ${notation.definition(g)}$ \quad ({escaped(g.about[:200])})" for g in outline.used),
            r"\end{itemize}",
        ]
    for tree in outline.trees:
        if tree.title:
            lines += [
                rf"\paragraph{{{tree.title}.}}",
                "Assume " + (", ".join(f"${notation.label(n)} = 0$" for n in tree.assumed) or "nothing") + ".",
            ]
        for step in tree.steps:
            parts = [f"Case ${notation.heading(step, outline.names)}$."] if step.assumption else []
            parts += [f"By Lemma {escaped(step.lemma)}."] if step.lemma else []
            if step.leaf:
                left, right = notation.identity(step.leaf)
                parts.append(f"${left} =\n" + " +\n".join(right) + "$.")
            lines += (
                [rf"\par\smallskip{{\leftskip={min(step.depth, 12)}em\relax {' '.join(parts)}\par}}"] if parts else []
            )
    lines += [rf"\par\medskip {outline.omitted} more steps are in the certificate."] if outline.omitted else []
    return "\n".join([*lines, r"\endgroup", r"\end{document}"])
