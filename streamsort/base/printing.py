"""Users' text, made safe to show in a terminal."""


def printable(text: str) -> str:
    """With line breaks and control characters as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
