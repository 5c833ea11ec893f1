"""All that a verdict rests on. It imports the standard library and flint, and nothing else.

Start at `verdict.verify`. docs/certificate-format.md states every rule, and why it is sound.
"""
