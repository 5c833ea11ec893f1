"""Text from a file, made inert for a terminal or XML."""


def printable(text: str) -> str:
    """Control and format characters, line breaks among them, become visible escapes."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
