"""Keys under which the spellings of one name are equal: Łódź and LODZ, St. Gallen and Sankt Gallen."""

import polars as pl

_UNDECOMPOSED = {"ł": "l", "ø": "o", "đ": "d", "ð": "d", "ı": "i", "ħ": "h", "ß": "ss", "æ": "ae", "œ": "oe"}
_SPELT_OUT = {"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"}
_QUALIFIER = r"(\s*[(/,]|[ -](am|an|im|in|ob|bei|vor|upon|on|under|sur|en|aan|nad|de la|del)[ -]).*"


def plain_key(name: pl.Expr) -> pl.Expr:
    """Without case, accents, spaces and punctuation."""
    letters = name.str.to_lowercase().str.normalize("NFKD").str.replace_many(_UNDECOMPOSED)
    return letters.str.replace_all(r"^the |[^\p{L}\p{N}]+", "").str.replace(r"^(saint|sankt)", "st")


def spelt_out_key(name: pl.Expr) -> pl.Expr:
    """As `plain_key`, but München is muenchen."""
    return plain_key(name.str.to_lowercase().str.replace_many(_SPELT_OUT))


def short_name(name: pl.Expr) -> pl.Expr:
    """Frankfurt, for both Frankfurt am Main and Frankfurt (Oder)."""
    return name.str.replace(_QUALIFIER, "")


def keys_of(names: list[str]) -> list[str]:
    return pl.select(plain_key(pl.lit(pl.Series(names, dtype=pl.String)))).to_series().to_list()
