"""Values that vouch for a check, and so are made by the kernel alone."""

from typing import Any

KERNEL = object()  # no code outside the kernel may name it


class Sealed:
    def __init__(self, maker: object, **facts: Any) -> None:
        if maker is not KERNEL:
            raise TypeError("only the checker makes one of these: call verify")
        vars(self).update(facts)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a verdict cannot be changed")
