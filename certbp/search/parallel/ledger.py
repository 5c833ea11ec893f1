"""Pickling between the copies of a tree: a lemma goes by a key that all of them know, and shared state by its number.

Only the coordinator writes the proof, so only it needs a lemma's parts. For everyone else a lemma is a stub that says
what it proves and assumes.
"""

import copy
import copyreg
import io
import os
import pickle
from collections.abc import Iterator
from itertools import count
from typing import Any

from ...kernel.polynomial import Poly
from ...proof.lemmas import Lemma, weakest
from ..tree import Tree
from .messages import Page

KEY_BITS = 40  # for a lemma's number, below those for its author


def new_author() -> int:
    """Workers cannot agree on numbers, so each draws one."""
    return int.from_bytes(os.urandom(6))


class Ledger:
    """One participant's record of the lemmas that have passed in or out."""

    def __init__(self, tree: Tree, is_coordinator: bool) -> None:
        self.tree, self.is_coordinator = tree, is_coordinator
        self.author = new_author()
        self._shared_state = tree.context.relaxation.shared_state
        self._state_numbers = {id(thing): number for number, thing in enumerate(self._shared_state)}
        self._lemmas: dict[int, Lemma] = {}
        self._keys: dict[Lemma, int] = {}
        self._new_keys = count(self.author << KEY_BITS)
        self._unwritten: list[Lemma] = []  # a worker's, which have a key but are on no page yet

    def is_shared_state(self, thing: object) -> bool:
        return id(thing) in self._state_numbers

    def dumps(self, value: object) -> bytes:
        stream = io.BytesIO()
        _Pickler(stream, self).dump(value)
        return stream.getvalue()

    def loads(self, data: bytes) -> Any:
        return _Unpickler(io.BytesIO(data), self).load()

    def page(self) -> Page | None:
        """What the plugins have learnt since the last page, and from a worker the lemmas that have gone out since."""
        learnt = {number: own for number, plugin in enumerate(self.tree.plugins) if (own := plugin.export_learnt())}
        if not learnt and not self._unwritten:
            return None
        return Page(self.author, self.dumps(learnt), pickle.dumps(dict(self._written()), pickle.HIGHEST_PROTOCOL))

    def read(self, page: Page) -> None:
        if page.proofs:
            self._enter(pickle.loads(page.proofs))
        for number, own in self.loads(page.learnt).items():
            self.tree.plugins[number].import_learnt(own)

    def reference(self, thing: object) -> object:
        """What stands for the thing in a pickle, or None if it goes as it is."""
        if isinstance(thing, Lemma):
            return self._key(thing), thing.bound, thing.tight, thing.zero
        return self._state_numbers.get(id(thing))

    def referent(self, reference: Any) -> object:
        if isinstance(reference, int):
            return self._shared_state[reference]
        key, bound, tight, zero = reference
        if key not in self._lemmas and not self.is_coordinator:
            self._record(key, Lemma(bound, (), tight, zero))
        return self._lemmas[key]

    def _record(self, key: int, lemma: Lemma) -> None:
        self._lemmas[key], self._keys[lemma] = lemma, key

    def _key(self, lemma: Lemma) -> int:
        if lemma not in self._keys:
            self._record(next(self._new_keys), lemma)
            if not self.is_coordinator:
                self._unwritten.append(lemma)
        return self._keys[lemma]

    def write_out(self, lemma: Lemma) -> None:
        """Write its own nodes now. A leaf that is written for one bound holds for any lower one."""
        incumbent = self.tree.context.incumbent
        most_to_be_stated = incumbent.upper if incumbent.request.bound is None else incumbent.request.bound
        bound = weakest([lemma.bound, most_to_be_stated])
        lemma.parts = [part(bound) if callable(part) else part for part in lemma.parts]

    def _written(self) -> Iterator[tuple[int, Any]]:
        """Copies of the new lemmas, with keys in place of the lemmas that they use. Stubs stay behind."""
        while self._unwritten:
            self.write_out(lemma := self._unwritten.pop())
            written: Any = copy.copy(lemma)
            written.parts, lemma.parts = [self._key(p) if isinstance(p, Lemma) else p for p in lemma.parts], ()
            yield self._keys[lemma], written

    def _enter(self, written: dict[int, Any]) -> None:
        for lemma in written.values():
            parts = ((written.get(p) or self._lemmas[p]) if isinstance(p, int) else p for p in lemma.parts)
            lemma.parts = list(parts)
        for key, lemma in written.items():
            self._record(key, lemma)


def _reduce_poly(poly: Poly) -> tuple[Any, ...]:
    """Twice as quick as the default for a class with slots, and a node holds hundreds."""
    return Poly, (poly.terms,)


class _Pickler(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, ledger: Ledger) -> None:
        self.persistent_id = ledger.reference  # type: ignore[method-assign]
        self.dispatch_table = copyreg.dispatch_table | {Poly: _reduce_poly}
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)


class _Unpickler(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, ledger: Ledger) -> None:
        self.persistent_load = ledger.referent  # type: ignore[method-assign]
        super().__init__(stream)
