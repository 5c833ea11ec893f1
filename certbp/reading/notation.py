"""Mathematics as people type or paste it, rewritten in the kernel's grammar. An ambiguous spelling is an error."""

import re
from collections.abc import Container, Iterable

from flint import fmpq

from ..kernel.errors import InputError
from ..kernel.expression import NAME, NUMBER, parse_polynomial
from ..kernel.limits import metered

_SIGNS = {
    "<=": "≤⩽≦",
    ">=": "≥⩾≧",
    "-": "−–‐‑‒",
    "*": "·×⋅∙∗•",
    "/": "÷⁄∕",
    " ": "\u00a0\u2002\u2003\u2009\u200a\u202f",
    "": "\u200b\ufeff",
    "μ": "µ",
    "φ": "ϕ",
    "ε": "ϵ",
    "θ": "ϑ",
    "Ω": "\u2126",
}
_CHARACTERS = str.maketrans(
    {old: new for new, olds in _SIGNS.items() for old in olds} | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_INDEX = r"(?:_?\[ *([0-9, ]{1,40})\]|_\{([0-9, ]{1,40})\}|_\(([0-9, ]{1,40})\))"
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda match: "^" + match[0].translate(_RAISED)),
        (rf"(?<=\w){_INDEX}", lambda match: "_" + "_".join(re.findall("[0-9]+", match[0]))),
        (r"\*\*", "^"),
        (r"(?<![\w.^])([0-9]+) *// *([0-9]+)(?![0-9.^])", r"(\1/\2)"),  # Julia prints 1//2x for half of x
        (r"//", "/"),
        (r"\b(?:S|Integer|BigInt|big)\((-?[0-9]{1,5000})\)(?= */)", r"(\1)"),
        (r"\^\{([0-9]+)\}", r"^\1"),  # LaTeX
        (r"`+[0-9.]*", ""),  # Mathematica's precision and exponent
        (r"(?<=[0-9.])\*\^", "e"),
        (r"\bRational[(\[] *(-?[0-9]+) *, *([0-9]+) *[)\]]", r"(\1/\2)"),  # SymPy and Mathematica
        (r"=<", "<="),
        (r"=>", ">="),
        (r"(?<![<>=!])=(?!=)", "=="),
    )
]
_TOKEN = re.compile(
    rf"(?P<name>{NAME})|(?P<number>{NUMBER})(?:(?<=[0-9])p[0-9]+(?P<exponent>e-?[0-9]+)?)?|(?P<sign>[^ \t\n])"
)


def plain_name(name: str) -> str:
    """x₁ as x1, and x[1] or x_{1} as x_1."""
    return _rewritten(name).strip()


def _rewritten(text: str) -> str:
    text = text if text.isascii() else text.translate(_CHARACTERS)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return text


def strict(text: str, names: Container[str], place: str) -> str:
    """The text with its products written out. Faults other than ambiguity are left for the kernel to report."""
    text = _rewritten(text).strip().rstrip(";")
    pieces, end = [], 0
    previous = ""  # name, number, or a sign
    divisor_from: int | None = None  # where the divisor that is being read began
    outer: list[int | None] = []
    for token in _TOKEN.finditer(text):
        kind = token["sign"] or ("name" if token["name"] else "number")
        word, gap = token[0], text[end : token.start()]
        if kind == "name" and word not in names:
            _offer_product(word, names, place)
        elif kind == "number":
            if token["number"] != word and "." in token["number"]:  # Macaulay2 writes its precision: .5p53e-3
                word = token["number"] + (token["exponent"] or "")
            elif token["number"] != word:
                word = token["number"] + "*" + word[len(token["number"]) :]
            elif (letter := re.search("[eE][0-9]*", word)) and letter[0] in names:
                head, tail = word[: letter.start()], word[letter.start() :]
                raise InputError(f"{place}: {word!r} is ambiguous; write {head}*{tail}, or {head}*10^{tail[1:]}")
        if previous in ("name", "number", ")") and kind in ("name", "("):
            if divisor_from is not None and not (gap and previous == "number"):
                divisor, factor = text[divisor_from:end].strip()[:40], word if kind == "name" else "(...)"
                raise InputError(
                    f"{place}: '/{divisor}{factor}' is ambiguous; write /{divisor}*{factor} to multiply by {factor}, "
                    f"or /({divisor}*{factor}) to divide by it"
                )
            gap, divisor_from = "*", None
        if kind == "(":
            outer.append(divisor_from)
        if kind in "()/*" or (kind in "+-<>=" and previous not in "^/"):
            divisor_from = token.end() if kind == "/" else outer.pop() if kind == ")" and outer else None
        pieces += [gap, word]
        previous, end = kind, token.end()
    return "".join(pieces)


def _offer_product(word: str, names: Container[str], place: str) -> None:
    """Raise if an undeclared word is declared names run together, or one with a number after it."""
    splits: dict[int, list[str]] = {0: []}
    for stop in range(1, min(len(word), 40) + 1):
        start = next((start for start in splits if word[start:stop] in names), None)
        if start is not None:
            splits[stop] = [*splits[start], word[start:stop]]
    if len(word) in splits:
        product = "*".join(splits[len(word)])
        raise InputError(
            f"{place}: {word!r} is ambiguous; write {product} for the product, or declare {word} as a name"
        )
    stem = word.rstrip("0123456789")
    if stem in names and len(word) < 40:
        number = word[len(stem) :]
        raise InputError(
            f"{place}: {word!r} is not a declared name; declare it, or write {stem}^{number} or {number}*{stem}"
        )


def read_number(text: str, place: str) -> fmpq:
    """An exact constant such as -1/3, 0.1 or 1e-6."""
    with metered(len(text)):
        return parse_polynomial(strict(text, (), place), (), place).constant


def names_in(texts: Iterable[str]) -> list[str]:
    """The names that occur, in order of first use."""
    return list(
        dict.fromkeys(token["name"] for text in texts for token in _TOKEN.finditer(_rewritten(text)) if token["name"])
    )
