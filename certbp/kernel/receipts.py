"""Steps that are checked as they are written, and need not be checked again when the whole certificate is."""

from collections.abc import Iterable
from typing import Any

from .errors import InputError
from .fields import Json, parse_json
from .leaves import check_tree
from .limits import metered, spend, work_left
from .problem import require_version
from .sealed import KERNEL, Sealed
from .setting import Fingerprint, Setting
from .statements import Ledger, head_of
from .stream import Line, digest_of
from .trees import Scope, step_tree


class Receipt(Sealed):
    """That a text is a step whose tree proves its statement, in a setting and from some statements."""

    name: str
    head: str
    text: bytes  # its digest
    length: int
    setting: Fingerprint
    cited: dict[str, bytes]  # the digest of each head
    work: int


def check_step(setting: Setting, line: str, cited: Iterable[Json] = (), size: int = 0) -> Receipt:
    """Raises Rejected or InputError unless the step holds.

    `cited` has the steps that it cites, with or without their nodes. They are taken on trust here, and not in `verify`.
    `size` is the length of the rest of the certificate so far, whose work a step may draw on.
    """
    require_version(setting.model.version, 3, "step")
    if line != line.strip() or "\n" in line:
        raise InputError("step: expected one line, with no blanks at its ends")
    fingerprint, ledger = setting.fingerprint, Ledger(setting)
    for step in cited:
        head = head_of(step, "a cited step")
        ledger.enter(step["name"], head, "a cited step")
    with metered(len(line) + size):
        before = work_left()
        tree, head = step_tree(parse_json(line), "step", ledger, Scope(setting))
        check_tree(tree)
        work = before - work_left()
    facts: dict[str, Any] = {"name": tree.statement.name, "head": head, "text": digest_of(line), "length": len(line)}
    heads = {name: digest_of(ledger.heads[name]) for name in tree.cited}
    return Receipt(KERNEL, setting=fingerprint, cited=heads, work=work, **facts)


class Receipts:
    """Those that `verify` was given."""

    def __init__(self, receipts: Iterable[Receipt]) -> None:
        self._by_text = {receipt.text: receipt for receipt in receipts if type(receipt) is Receipt}
        self._longest = max((receipt.length for receipt in self._by_text.values()), default=0)

    def known_end(self, text: str, start: int) -> int | None:
        """A text that has a receipt is one JSON object, so it ends where it did before."""
        end = text.find("\n", start, start + self._longest + len(",\n"))
        if end < 0:
            return None
        line = text[start:end].removesuffix(",")
        return start + len(line) if digest_of(line) in self._by_text else None

    def enter(self, line: Line, ledger: Ledger, place: str) -> bool:
        """Enter the step in the ledger, if a receipt shows that checking it here would pass."""
        receipt = self._by_text.get(digest_of(line.text))
        if receipt is None or not receipt.setting.is_within(ledger.setting.fingerprint):
            return False
        if any(
            name not in ledger.heads or digest_of(ledger.heads[name]) != head for name, head in receipt.cited.items()
        ):
            return False
        spend(receipt.work)
        ledger.enter(receipt.name, receipt.head, place)
        return True
