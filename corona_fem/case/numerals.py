"""Numbers as people type them: with decimal commas, groups of thousands and powers of ten."""

import re
import unicodedata

_NUMBER = r"[+-]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|[\d.,]*\d[.,]?)(?:[eEdD][+-]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)", re.ASCII)
_POWER_OF_TEN = re.compile(
    r"(?:(?<=[\d.]) ?[xX×*] ?10(?:\^|(?=[+-]))|(?P<alone>^[+-]?)10\^)([+-]?\d+)(?![\d.,])"
)


def plain(text: str) -> str:
    """One spelling for each of µ, °, powers, powers of ten, minus signs and multiplication dots."""
    if not text.isascii():
        text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", lambda power: "^" + _compatible(power[0]), text)
        text = text.translate(str.maketrans("º˚", "°°"))
        # Subscripts and fractions stay, or they would become digits of the number before them.
        text = "".join(c if unicodedata.category(c) == "No" else _compatible(c) for c in text)
        text = text.translate(str.maketrans("μΜ−–‐·⋅∙", "uu---***"))
    text = re.sub(r" ?(?:\^|\*\*) ?(?:[({]([+-]?\d+)[)}])?", r"^\1", text.strip())
    return _POWER_OF_TEN.sub(
        lambda match: ("" if match["alone"] is None else match["alone"] + "1") + "e" + match[2],
        text,
    )


def _compatible(text: str) -> str:
    return unicodedata.normalize("NFKC", text)


def parse_number(text: str, decimal: str | None = None) -> float:
    """A number with a decimal point or comma. `decimal` says which, if the file has shown it."""
    digits = re.sub(r"[ '’]", "", plain(text)).lower().replace("d", "e")
    if not re.fullmatch(_NUMBER, plain(text), re.ASCII):
        raise ValueError(f'"{text}" is not a number.')
    if "," in digits and "." in digits:
        decimal = max(",.", key=digits.rindex)
    if decimal is None and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(
            f'"{text}" may have a decimal comma or a thousands comma. Write it with a decimal '
            "point and no separators."
        )
    decimal = decimal or ("," if digits.count(",") == 1 else ".")
    grouping = ",.".replace(decimal, "")
    grouped = rf"[+-]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(\{decimal}\d*)?"
    if grouping in digits and not re.fullmatch(grouped, digits):
        raise ValueError(f'"{text}" is not a number with "{decimal}" as its decimal mark.')
    try:
        return float(digits.replace(grouping, "").replace(decimal, "."))
    except ValueError:
        raise ValueError(f'"{text}" is not a number.') from None


def split_quantity(text: str) -> tuple[str, str] | None:
    """The number and the unit, if the text starts with a number."""
    match = _QUANTITY.fullmatch(plain(text))
    return (match[1], match[2]) if match else None
