"""Conflict-driven splitting: each closed node is kept as a lemma, with only the assumptions that its proof uses.

This is clause learning as in a SAT solver. Literal i says that the follower's row i is tight, and literal count + i
that its multiplier is zero. A lemma's literals cannot all hold at a point that matters.
"""

from collections import deque
from collections.abc import Sequence

from ...kernel.lifting import Generator
from ...lp.masks import members_of
from ...proof.lemmas import Lemma, ProofNode, weakest
from ...proof.splits import TightSplit

BUMP_GROWTH = 1.03  # at each conflict, so that recent ones count for more
LARGEST_BUMP = 1e50  # then all activities are scaled down, before they overflow


class _Watched:
    __slots__ = ("against", "lemma", "literals", "watches")

    def __init__(self, lemma: Lemma, count: int) -> None:
        self.lemma, self.watches = lemma, 0
        self.literals = lemma.tight | lemma.zero << count
        self.against = lemma.zero | lemma.tight << count


class Learner:
    def __init__(self, rows: Sequence[Generator]) -> None:
        self.count = len(rows)
        self.splits = [TightSplit(row.name) for row in rows]
        self.watching: list[list[_Watched]] = [[] for _ in range(2 * self.count)]
        self.known: dict[Lemma, _Watched] = {}
        self.short: list[_Watched] = []  # lemmas with too few literals to watch two
        self._activity, self.bump = [0.0] * self.count, 1.0
        self.held = 0  # the literals on the trail
        self.trail: list[int] = []
        self.level_starts: list[int] = []
        self.levels = [0] * (2 * self.count)
        self.reasons: list[_Watched | None] = [None] * (2 * self.count)
        self.propagated = 0

    @property
    def tight(self) -> int:
        return self.held & ((1 << self.count) - 1)

    @property
    def zero(self) -> int:
        return self.held >> self.count

    def activity(self, row: int) -> float:
        """How many of the recent conflicts the row took part in."""
        return self._activity[row] / self.bump

    def begin(self, tight: int, zero: int) -> Lemma | None:
        """Start afresh from these assumptions. Like every step, returns their proof as soon as there is one."""
        self.held, self.trail, self.level_starts, self.propagated = 0, [], [], 0
        for literal in members_of(tight | zero << self.count):
            self._assign(literal, None)
        for watched in self.short:
            if not watched.literals & ~self.held:
                return self._settle(watched)
            if not watched.against & self.held:
                self._assign(watched.against.bit_length() - 1, watched)
        return self._settle(self._propagate())

    def adopt(self, lemmas: Sequence[Lemma]) -> None:
        """Lemmas that another learner has found. The search must `begin` again."""
        self.held, self.level_starts = 0, []
        for lemma in lemmas:
            self._add(lemma)
            self.held = 0

    def decide(self, literal: int) -> Lemma | None:
        """Assume it."""
        self.level_starts.append(len(self.trail))
        self._assign(literal, None)
        return self._settle(self._propagate())

    def decide_as(self, tight: int, zero: int) -> Lemma | None:
        """Assume the one literal that these add to those that are held."""
        (literal,) = members_of((tight | zero << self.count) & ~self.held)
        return self.decide(literal)

    def learn(self, lemma: Lemma) -> Lemma | None:
        return self._settle(self._add(lemma) or self._propagate())

    def restart(self) -> None:
        self._undo_to(0)

    def _assign(self, literal: int, reason: _Watched | None) -> None:
        self.held |= 1 << literal
        self.trail.append(literal)
        self.levels[literal], self.reasons[literal] = len(self.level_starts), reason

    def _opposite(self, literal: int) -> int:
        return (literal + self.count) % (2 * self.count)

    def _undo_to(self, level: int) -> None:
        if level < len(self.level_starts):
            start = self.level_starts[level]
            for literal in self.trail[start:]:
                self.held ^= 1 << literal
            del self.trail[start:], self.level_starts[level:]
            self.propagated = min(self.propagated, start)

    def _add(self, lemma: Lemma) -> _Watched | None:
        """Watch the two literals that will hold last. Returns the lemma if all hold already."""
        is_new = lemma not in self.known
        watched = self.known[lemma] = _Watched(lemma, self.count) if is_new else self.known[lemma]
        free = watched.literals & ~self.held
        if is_new and watched.literals.bit_count() < 2:
            self.short.append(watched)
        elif is_new:
            for literal in sorted(members_of(watched.literals), key=lambda k: (free >> k & 1, self.levels[k]))[-2:]:
                watched.watches |= 1 << literal
                self.watching[literal].append(watched)
        if free.bit_count() == 1 and not watched.against & self.held:
            self._assign(self._opposite(free.bit_length() - 1), watched)
        return None if free else watched

    def _propagate(self) -> _Watched | None:
        while self.propagated < len(self.trail):
            literal = self.trail[self.propagated]
            self.propagated += 1
            watchers, self.watching[literal] = self.watching[literal], []
            kept = self.watching[literal]
            held, unheld = self.held, ~self.held  # the loop below is the learner's hottest
            for k, watched in enumerate(watchers):
                if not watched.against & held:
                    free = watched.literals & unheld
                    if other := free & ~watched.watches:
                        successor = other.bit_length() - 1
                        watched.watches ^= 1 << literal | 1 << successor
                        self.watching[successor].append(watched)
                        continue
                    if not free:
                        kept += watchers[k:]
                        return watched
                    self._assign(self._opposite(free.bit_length() - 1), watched)
                    held, unheld = self.held, ~self.held
                kept.append(watched)
        return None

    def _settle(self, conflict: _Watched | None) -> Lemma | None:
        while conflict is not None:
            level = max((self.levels[literal] for literal in members_of(conflict.literals)), default=0)
            lemma = self._explain(conflict, level)
            if level == 0:
                return lemma
            levels = sorted(self.levels[literal] for literal in members_of(lemma.tight | lemma.zero << self.count))
            self._undo_to(levels[-2] if len(levels) > 1 else 0)
            conflict = self._add(lemma) or self._propagate()
        return None

    def _explain(self, conflict: _Watched, level: int) -> Lemma:
        """Split on implied literals, latest first, until one of this level is left; at level 0, only assumed ones."""
        literals = conflict.literals
        parts: deque[ProofNode | Lemma] = deque([conflict.lemma])
        self._undo_to(level)
        own = self.trail[self.level_starts[-1] if level else 0 :]
        own_mask, self.bump = sum(1 << literal for literal in own), self.bump * BUMP_GROWTH
        for literal in reversed(own):
            if level and (literals & own_mask).bit_count() == 1:
                break
            reason = self.reasons[literal]
            if literals >> literal & 1 and reason is not None:
                self._activity[literal % self.count] += self.bump
                literals = (literals | reason.literals) & ~(1 << literal | 1 << self._opposite(literal))
                if literal < self.count:  # the tight child of a split comes first
                    parts.append(reason.lemma)
                else:
                    parts.appendleft(reason.lemma)
                parts.appendleft(self.splits[literal % self.count])
        for literal in members_of(literals):
            self._activity[literal % self.count] += self.bump
        if self.bump > LARGEST_BUMP:
            self._activity, self.bump = [value / self.bump for value in self._activity], 1.0
        if len(parts) == 1:
            return conflict.lemma
        bound = weakest(part.bound for part in parts if isinstance(part, Lemma))
        return Lemma(bound, list(parts), tight=literals & ((1 << self.count) - 1), zero=literals >> self.count)
