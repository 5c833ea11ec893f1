"""All that a verdict rests on. It imports the standard library and flint, and nothing else.

Start at `verdict.verify`. docs/certificate-format.md states every rule, and why it is sound.

A proof is read by `stream`, walked by `trees` with the steps' `statements`, and closed by `leaves`. `division` and
`receipts` say who checks which step. `whole`, `corner` and `quick_interval` only make short numbers fast.
"""
