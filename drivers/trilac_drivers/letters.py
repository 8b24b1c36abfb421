"""Text for equipment and formats that know only ASCII."""

import unicodedata


def plain_ascii(text: str) -> str:
    """One line of printable ASCII. Accents are dropped, control characters become blanks, and other letters `?`."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return "".join(letter if " " <= letter <= "~" else "?" if letter.isprintable() else " " for letter in letters)
