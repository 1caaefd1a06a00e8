"""Read the keys of a claims file's [notation], in plain maths or in LaTeX."""

import re
from dataclasses import dataclass

from exactstats import limits
from exactstats.reading.names import ACCENT_COMMANDS, LETTER_COMMANDS, usual_forms
from exactstats.reading.parsing import whole
from exactstats.reading.plain_tokens import NAME, plain_name

_PLAIN = re.compile(rf"({NAME})(?: ?\((.*)\))?")


@dataclass(frozen=True)
class Signature:
    """A name that the user defines, and the names of its parameters in calling order."""

    name: str
    parameters: tuple[str, ...] = ()


def parse_signature(key: str) -> Signature:
    r"""The signature of a key such as ``beta(i)``, ``a^*`` or ``j_\ell(a, b)``.

    In a LaTeX subscript, small Latin letters are parameters, as in ``\beta_{i:n}``. Digits,
    capitals, Greek letters and words are part of the name, as in ``E_\sigma(i)``.
    """
    place = whole(key)
    limits.require(len(key), 10 * limits.NESTING, "characters in a name")
    text = " ".join(usual_forms(key).split())
    match = _PLAIN.fullmatch(text) or _PLAIN.fullmatch(_as_plain(text))
    items = [item.strip() for item in match[2].split(",")] if match and match[2] is not None else []
    if not match or not all(re.fullmatch(NAME, item) for item in items):
        raise place.error("a key of [notation] is a name with its parameters, such as beta(i)")
    parameters = tuple(map(plain_name, items))
    if len(set(parameters)) < len(parameters):
        raise place.error("each parameter needs a name of its own")
    return Signature(plain_name(match[1]), parameters)


def _as_plain(text: str) -> str:
    text = re.sub(r"\\(left|right)|\$", "", text).replace(";", ",")
    text = re.sub(r"\\([A-Za-z]+)", lambda m: f" {LETTER_COMMANDS.get(m[1], m[0])} ", text)
    for command, accent in ACCENT_COMMANDS.items():
        text = re.sub(rf"\\{command} *\{{? *(\w+) *\}}?", rf"\1_{accent}", text)
    text = re.sub(r"\^\{?\*\}?", "_star", text.replace(" ", ""))
    indexed = re.fullmatch(r"(\w+?)_\{?([a-z](?:[:,][a-z])*)\}?(?:\((.*)\))?", text)
    if indexed:
        items = [indexed[2].replace(":", ","), *filter(None, [indexed[3]])]
        return f"{indexed[1]}({','.join(items)})"
    return re.sub(r"_\{(\w+)\}", r"_\1", text)
