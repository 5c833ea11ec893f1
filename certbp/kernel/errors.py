"""The ways in which checking can end without a proof."""


class InputError(Exception):
    """The input cannot be used. The message gives the place and the cause."""


class LimitError(InputError):
    """The input asks for more than a limit allows."""


class Rejected(Exception):
    """A well-formed certificate breaks a rule."""
