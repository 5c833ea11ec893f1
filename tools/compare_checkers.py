"""Hold the kernel and tools/second_checker.py to the same verdict on mutated certificates.

    python tools/compare_checkers.py [--count 20000] [--seed 1] [--steps] [--fields]

The originals are the stored certificates and those of WRITTEN; with --steps, only those that have steps. With --fields,
every field of the certificates of KNOWN is also changed in turn, and the kernel's verdict is held to the true optimum.
Each disagreement or false verdict is printed with the mutant that shows it, and the exit code is 1 if there is one.
"""

import argparse
import copy
import json
import random
import re
import sys
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import second_checker

import certbp
from certbp.kernel.errors import LimitError

CERTIFICATES = Path(__file__).resolve().parent.parent / "certificates"
KNOWN = ("robust/paper-4-2", "robust/paper-4-3", "robust/paper-3-6", "robust/literal-identity")
KINDS = ("number", "drop", "swap", "double", "transplant", "character", "type", "rename")
WORD = re.compile(r"(?<![\\\w])[A-Za-z_]\w*")  # not the letter of a JSON escape
RESERVED = ("goal", "kappa", "fails", "cost", "tight", "case1", "case2", "at1", "let1", "L1", "F1", "_e1_u")
Outcome = tuple[str, str | None, str | None]
REFUSED: Outcome = ("refused", None, None)  # rejected or unusable
TOO_LARGE: Outcome = ("too large", None, None)
Place = tuple[Any, Any]  # a list or an object, and an index or a key of it

# These hold the parts of the format that the search seldom or never writes.
WRITTEN = {
    "sign splits and regions": """{"format": "certbp", "version": 1,
      "problem": {"variables": ["x"], "maximize": "1 - x^2", "subject_to": ["x^2 >= 1", "-3 <= x <= 3"]},
      "point": {"values": {"x": "-1"}},
      "proof": {"form": "cases", "bound": "0", "nodes": [
        {"sign": "x - 2"}, {"linear": {"case1": "4"}},
        {"sign": "x - 3"}, {"empty": {"case1": "1", "case2": "1"}}, {"linear": {"L1": "1"}}]},
      "exclusions": [
        {"point": {"x": "1/2"}, "row": "L1"},
        {"region": {"x": ["2", null]}, "proof": {"form": "direct", "bound": "3", "nodes": [{"linear": {"L4": "4"}}]}},
        {"region": {"x": ["-5", "-4"]},
         "proof": {"form": "direct", "bound": null, "nodes": [{"empty": {"L2": "1", "L5": "1"}}]}}]}""",
    "lemmas and scenarios": """{"format": "certbp", "version": 1,
      "problem": {"variables": ["x"], "minimize": "y", "subject_to": ["x >= 1 + u"],
        "follower": {"variables": ["y"], "maximize": "y", "subject_to": ["y <= x", "y <= 2"]},
        "uncertainty": [{"parameters": ["u"], "box": [["-1", "0"]]}]},
      "sets": [{}],
      "point": {"values": {"x": "1", "y": "1"}, "multipliers": [{"row": "F1", "weight": "1"}]},
      "proof": {"form": "cases", "bound": "1", "scenarios": [{"row": "L1", "at": {"u": "0"}}],
        "lemmas": [{"assume": ["F1"], "nodes": [{"linear": {"F1": "-1", "at1": "1"}}]},
                   {"assume": ["m:F1"], "nodes": [{"tight": "F2"}, {"linear": {"F2": "-1"}},
                                                  {"empty": {"d:y": "1", "m:F1": "-1", "m:F2": "-1"}}]}],
        "nodes": [{"tight": "F1"}, {"lemma": "1"}, {"lemma": "2"}]},
      "exclusions": [{"point": {"x": "2", "y": "1"}, "better": {"y": "3/2"}}]}""",
    "a psd set and a factor": """{"format": "certbp", "version": 1,
      "problem": {"variables": ["x"], "minimize": "x^2 + 2*x + 4", "subject_to": ["x >= u"],
        "uncertainty": [{"parameters": ["u"], "psd": [["1", "u"], ["u", "1"]]}]},
      "sets": [{"member": {"u": "1/2"}, "bounding": [[["1"], ["0", "2"]]]}],
      "point": {"values": {"x": "3", "_L1s1z1_1_1": "1", "_L1s1z1_2_1": "-1/2", "_L1s1z1_2_2": "1"}},
      "proof": {"form": "direct", "bound": "0", "nodes": [{"identity": {"bound": "1", "kappa": "5", "terms": [
        {"times": [], "basis": ["x", "1"], "gram": [["1"], ["1/2", "2"]],
         "factor": {"scale": "1/2", "rows": [["1"], ["1", "2"]]}},
        {"times": ["L1"], "basis": ["1"], "weights": ["1"]},
        {"times": ["L1s1.z1"], "basis": [["1", "-1"]], "weights": ["1"]}], "ideal": {"L1s1.e_u": "1"}}}]}}""",
    "a power and a denominator": """{"format": "certbp", "version": 1,
      "problem": {"variables": ["x"], "minimize": "x^2", "subject_to": ["x^2 == 0"]},
      "proof": {"form": "cases", "bound": "0", "nodes": [{"sign": "x"},
        {"identity": {"bound": "0", "power": "2", "terms": [], "ideal": {"L1": "-x^2"}}},
        {"identity": {"bound": "0", "denominator": [{"times": [], "basis": ["x"], "weights": ["1"]}],
                      "terms": [{"times": [], "basis": ["x^2"], "gram": [["1"]]}]}}]}}""",
    "cuts and closed cases": """{"format": "certbp", "version": 3,
      "problem": {"variables": ["x", "y"], "integer": ["x", "y"], "minimize": "-x - y",
        "subject_to": ["2*x + 2*y <= 3", "x >= 0", "y >= 0"]},
      "point": {"values": {"x": "1", "y": "0"}},
      "proof": {"form": "cases", "bound": "-1", "steps": [
        {"name": "cut", "bound": null, "shows": "1 - x - y", "nodes": [{"empty": {"L1": "1", "fails": "2"}}]},
        {"name": "end", "bound": "0", "shows": "1 - x",
         "nodes": [{"use": ["cut"]}, {"empty": {"cut": "1", "L3": "1", "fails": "1"}}]},
        {"name": "near", "bound": "-1", "assume": {"case1": "-y >= 0", "end": "1 - x >= 0"},
         "nodes": [{"interval": {"weights": {"goal": "1"}}}]},
        {"name": "far", "bound": "-1", "assume": {"case1": "y - 1 >= 0"},
         "nodes": [{"use": ["cut"]}, {"sign": "x", "name": "case2b"}, {"linear": {"cut": "1"}},
                   {"empty": {"case2b": "1", "L2": "1"}}]},
        {"forget": ["cut"]},
        {"name": "cut", "bound": "5", "shows": "x + y",
         "nodes": [{"empty": {"L2": "1", "L3": "1", "fails": "1"}}]}],
        "nodes": [{"use": ["end", "cut"]}, {"sign": "y - 1"}, {"lemma": "far"}, {"lemma": "near"}]}}""",
    "steps below an answer": """{"format": "certbp", "version": 3,
      "problem": {"variables": ["x"], "maximize": "y", "subject_to": ["0 <= x <= 2"],
        "follower": {"variables": ["y"], "minimize": "y", "subject_to": ["y >= x + u"]},
        "uncertainty": [{"parameters": ["u"], "box": [["0", "1"]]}]},
      "sets": [{}],
      "point": {"values": {"x": "2", "y": "3"}, "multipliers": [{"row": "F1", "weight": "1", "at": {"u": "1"}}]},
      "proof": {"form": "cases", "bound": "-3", "scenarios": [{"row": "F1", "at": {"u": "1"}, "name": "at7"}],
        "steps": [
        {"name": "high", "bound": null, "assume": {"case7": "_e7_u - 1 > 0"}, "shows": "_e7_u - 1",
         "nodes": [{"empty": {"case7": "1", "fails": "1"}}]},
        {"name": "open", "bound": null, "assume": {"case7": "_e7_u - 1 > 0", "case7.1.2": "1 - _e7_u >= 0"},
         "nodes": [{"empty": {"case7": "1", "case7.1.2": "1"}}]},
        {"name": "best", "bound": null, "shows": "x + 1 - y",
         "nodes": [{"answer": {"y": "x + 1"}, "name": "case7"}, {"use": ["high"]}, {"lemma": "open"},
                   {"empty": {"case7": "1", "fails": "1"}}]},
        {"name": "flat", "bound": "-3", "assume": {"F1": "tight"}, "nodes": [{"linear": {"F1": "-1", "L2": "1"}}]}],
        "lemmas": [{"assume": ["m:F1"],
                    "nodes": [{"use": ["best"]}, {"linear": {"best": "2", "at7": "1", "L2": "1"}}]}],
        "nodes": [{"tight": "F1"}, {"lemma": "flat"}, {"lemma": "1"}]}}""",
    "steps in nested proofs": """{"format": "certbp", "version": 3,
      "problem": {"variables": ["x"], "minimize": "x", "subject_to": ["x >= u^2"],
        "uncertainty": [{"parameters": ["u"], "box": [["0", "1"]]}]},
      "sets": [{}],
      "point": {"values": {"x": "1"}, "robust": {"L1": {"form": "cases", "bound": "0", "steps": [
        {"name": "s", "bound": "0", "nodes": [{"interval": {"weights": {"goal": "0.5"}}}]}],
        "nodes": [{"lemma": "s"}]}}},
      "exclusions": [{"region": {"x": [null, "1/2"]}, "proof": {"form": "cases", "bound": null,
        "scenarios": [{"row": "L1", "at": {"u": "1"}}],
        "steps": [{"name": "s", "bound": null, "shows": "x - 3/4", "nodes": [{"linear": {"at1": "1", "fails": "1"}}]}],
        "nodes": [{"use": ["s"]}, {"interval": {"weights": {}}}]}}]}""",
}


def originals() -> dict[str, str]:
    stored = sorted(CERTIFICATES.rglob("*.cert.json"))
    return {path.relative_to(CERTIFICATES).as_posix(): path.read_text(encoding="utf-8") for path in stored} | WRITTEN


def with_steps() -> dict[str, str]:
    return {name: text for name, text in originals().items() if '"steps"' in text}


def kernel_outcome(text: str, problem: certbp.Problem | None = None) -> Outcome:
    try:
        verdict = certbp.check(certbp.Certificate(text), problem).to_dict()
    except LimitError:
        return TOO_LARGE
    except certbp.InputError:
        return REFUSED
    return REFUSED if verdict["status"] == "rejected" else (verdict["status"], verdict["lower"], verdict["upper"])


def second_outcome(text: str) -> Outcome:
    verdict = second_checker.check(text)
    status = str(verdict["status"])
    return REFUSED if status in ("rejected", "unusable") else (status, verdict["lower"], verdict["upper"])


def places(value: Any) -> Iterator[Place]:
    """Every field of a document, outermost first."""
    keys = list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


def random_place(document: Any, rng: random.Random) -> Place:
    """Walk down from the top, so that a large Gram matrix does not draw nearly all the mutations."""
    holder = document
    while True:
        key = rng.choice(list(holder)) if isinstance(holder, dict) else rng.randrange(len(holder))
        value = holder[key]
        if not isinstance(value, dict | list):
            if holder is document and rng.random() < 0.95:  # the format and the version need few tries
                continue
            return holder, key
        if not value or rng.random() < 0.2:
            return holder, key
        holder = value


def with_changed_number(text: str, rng: random.Random) -> str:
    if re.fullmatch("-?[0-9]{1,1000}(/[1-9][0-9]{0,1000})?", text):
        number, tiny = Fraction(text), Fraction(1, 10**40)
        return str(
            rng.choice([number + 1, number - 1, -number, 2 * number, number / 2, number + tiny, number - tiny, 0])
        )
    numbers = list(re.finditer("[0-9]+", text))
    if not numbers:
        return text + rng.choice([" + 1", " - 1", "*2", "*0"])
    found = rng.choice(numbers)
    return text[: found.start()] + str(rng.randrange(5)) + text[found.end() :]


def renamed(document: Any, rng: random.Random) -> Any:
    """With one word in place of another, mostly at all its places, so that names come to clash but still match."""
    text = json.dumps(document)
    words = [word for word in WORD.findall(text) if word not in ("null", "true", "false")]
    if not words:
        return document
    old, new, share = rng.choice(words), rng.choice([*words, *RESERVED]), rng.choice([1, 1, 0.5])
    return json.loads(WORD.sub(lambda word: new if word[0] == old and rng.random() < share else word[0], text))


def mutate(document: Any, kind: str, donor: Any, rng: random.Random) -> None:
    """Try one change in place. It does nothing where the chosen field does not suit the kind."""
    holder, key = random_place(document, rng)
    value = holder[key]
    if kind == "number" and isinstance(value, str):
        holder[key] = with_changed_number(value, rng)
    elif kind == "drop":
        del holder[key]
    elif kind == "swap":
        other = rng.choice(list(holder)) if isinstance(holder, dict) else rng.randrange(len(holder))
        holder[key], holder[other] = holder[other], value
    elif kind == "double" and isinstance(holder, list):
        holder.insert(key, copy.deepcopy(value))
    elif kind == "transplant":
        # An object that shares a key with this one plays the same part, so its fields fit here.
        if isinstance(holder, dict):
            alike = [(h, k) for h, k in places(donor) if isinstance(h, dict) and key in h]
        else:
            alike = [(h, k) for h, k in places(donor) if type(h[k]) is type(value)]
        if alike:
            source, name = rng.choice(alike)
            holder[name if isinstance(holder, dict) else key] = copy.deepcopy(source[name])
    elif kind == "character" and isinstance(value, str):
        start = rng.randrange(len(value) + 1)
        piece = rng.choice(["", *"+-*/^().e_01x<=> \n", "^0", "^-1", "==", "\u00a0", "\u0663", "\u03b1", "\ud800"])
        holder[key] = value[:start] + piece + value[start + rng.randrange(2) :]
    elif kind == "type":
        holder[key] = rng.choice([None, True, 1, 0.5, "", "0", [], {}, [value], [[]], {"x": value}])
    elif kind == "rename" and holder is document and isinstance(value, dict | list):
        holder[key] = renamed(value, rng)


def mutants(texts: dict[str, str], count: int, seed: int) -> Iterator[tuple[str, str, str]]:
    """Yield (original's name, kind, text). One mutant in five gets a second change."""
    rng, names = random.Random(seed), sorted(texts)
    weights = [(5 if name in WRITTEN else 1) / (2000 + len(texts[name])) for name in names]  # short ones check faster
    for number in range(count):
        kind = KINDS[number % len(KINDS)]
        while True:
            name, other = rng.choices(names, weights, k=2)
            document, donor = json.loads(texts[name]), json.loads(texts[rng.choice([name, other])])
            mutate(document, kind, donor, rng)
            if json.dumps(document) != json.dumps(json.loads(texts[name])):
                break
        if rng.random() < 0.2 and any(isinstance(part, dict) for part in document.values()):
            mutate(document, rng.choice(KINDS), donor, rng)
        yield name, kind, json.dumps(document)


def field_changes(text: str, seed: int, most_entries: int | None = None) -> Iterator[str]:
    """The certificate with each field changed in turn: a string gets another number, and anything else is dropped.

    With `most_entries`, only a sample of the entries of lists is changed, and still one field for each distinct key.
    """
    rng, document = random.Random(seed), json.loads(text)
    chosen = list(places(document))
    entries = [place for place in chosen if isinstance(place[0], list)]
    if most_entries is not None and len(entries) > most_entries:
        one_for_each_key = {key: (holder, key) for holder, key in chosen if isinstance(holder, dict)}
        chosen = [*one_for_each_key.values(), *rng.sample(entries, most_entries)]
    for holder, key in chosen:
        saved = copy.copy(holder)
        if isinstance(saved[key], str):
            while holder[key] == saved[key]:
                holder[key] = with_changed_number(saved[key], rng)
        else:
            del holder[key]
        yield json.dumps(document)
        holder.clear()
        if isinstance(holder, dict):
            holder.update(saved)
        else:
            holder.extend(saved)


def with_known_optimum() -> list[str]:
    return [name for name in originals() if name.partition(".")[0] in KNOWN]


def false_verdicts(name: str, seed: int, most_entries: int | None = None) -> tuple[Counter[str], list[str]]:
    """How often each status comes of changing a stored certificate's fields, and a line for each false verdict."""
    required = json.loads((CERTIFICATES / "required.json").read_text())[name.partition(".")[0] + ".cert.json"]
    problem, optimum = certbp.Problem.load(CERTIFICATES / required["problem"]), Fraction(required["value"])
    tally: Counter[str] = Counter()
    false = []
    for text in field_changes((CERTIFICATES / name).read_text(encoding="utf-8"), seed, most_entries):
        status, lower, upper = kernel_outcome(text, problem)
        tally[status] += 1
        enclosed = Fraction(lower or optimum) <= optimum <= Fraction(upper or optimum)
        if status in ("infeasible", "unbounded") or not enclosed:
            false.append(f"a mutant of {name} is {status} in [{lower}, {upper}]: {text}")
    return tally, false


def compare(count: int, seed: int, texts: dict[str, str]) -> tuple[Counter[tuple[str, str]], list[str]]:
    """How many mutants of each kind were accepted, refused or too large, and a line for each disagreement."""
    tally: Counter[tuple[str, str]] = Counter()
    disagreements = []
    for name, kind, text in mutants(texts, count, seed):
        try:
            first = kernel_outcome(text)
            second = first if first == TOO_LARGE else second_outcome(text)
        except Exception as error:
            error.add_note(f"on this {kind} mutant of {name}: {text}")
            raise
        tally[kind, first[0] if first in (REFUSED, TOO_LARGE) else "accepted"] += 1
        if first != second:
            disagreements.append(f"{kind} mutant of {name}: the kernel says {first}, the second {second}: {text}")
    return tally, disagreements


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=20_000, help="how many mutants to try")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--steps", action="store_true", help="mutate only the certificates that have steps")
    parser.add_argument("--fields", action="store_true", help="also change each field where the optimum is known")
    options = parser.parse_args()
    texts = with_steps() if options.steps else originals()
    tally, disagreements = compare(options.count, options.seed, texts)
    columns = ("accepted", "refused", "too large")
    print(f"{'':12}" + "".join(f"{column:>12}" for column in columns))
    for label, kinds in [*((kind, [kind]) for kind in KINDS), ("all", list(KINDS))]:
        print(f"{label:12}" + "".join(f"{sum(tally[kind, column] for kind in kinds):12,}" for column in columns))
    for line in disagreements:
        print(line)
    print(f"{options.count:,} mutants of {len(texts)} certificates, {len(disagreements)} disagreements")
    faults = len(disagreements)
    for name in with_known_optimum() if options.fields else []:
        statuses, false = false_verdicts(name, options.seed)
        faults += len(false)
        counts = f"{statuses.total():,} fields, {statuses['refused']:,} refused, {len(false)} false verdicts"
        print(*false, f"{name}: {counts}", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
