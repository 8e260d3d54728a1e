"""Comparing names however they were typed."""

import re
import unicodedata


def plain(name: object) -> str:
    """A name without case, accents or punctuation: `Clôture_Ajustée*` is `cloture ajustee`."""
    bare = unicodedata.normalize("NFKD", str(name).casefold())
    if not bare.isascii():
        bare = "".join(letter for letter in bare if not unicodedata.combining(letter))
    return bare if bare.isalnum() else " ".join(re.findall(r"[^\W_]+", bare))
