"""Units, and finding the one that a file states in its names, titles or comments."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

NM_PER_UNIT = {"nm": 1.0, "um": 1e3, "angstrom": 0.1, "pm": 1e-3, "mm": 1e6, "cm": 1e7, "m": 1e9}
# Lengths that a file may state, but whose size in nm is not ours to know or to guess.
FOREIGN = {"inch", "inches", "mil", "mils", "bohr", "px", "pixel", "pixels", "voxel", "voxels"}
FOREIGN |= {"wavelengths", "ft", "feet", "km"}
_SPELLINGS = (
    (r"\bwave[\s_-]*(length|number)", r"wave\1"),
    (r"1\s*/\s*cm|cm\s*(\^|\*\*)?\s*[{(]?-\s*1", " percm "),
    (r"rad\s*(/\s*s(ec)?|s\s*\^?-1)", " radps "),
    (r"(â?μ|æ|î¼)m|micro(ns?|met(er|re)s?)|\bmu?_?um?\b", " um "),
    (r"([nmcp])(?:ano|illi|enti|ico)-?met(?:er|re)s?", r" \1m "),
    (r"(å|a)ngstr(o|ö|ø|oe)ms?|å|ã…|[(\[]a[)\]]|\bang\b", " angstrom "),
    (r"\bmet(er|re)s?\b", " m "),
    (r"electron[\s-]?volts?", " ev "),
    (r"ε|ϵ|epsilon|permittivity|dielectric(\s+(function|constant))?", " eps "),
    (r"λ", " lambda "),
    (r"[ħℏ]?ω", " omega "),
    (r"h?ν", " nu "),
    (r"κ|kappa|extinction", " k "),
    (r"′′|''|”", " 2 "),
    (r"′|'|’", " 1 "),
    (r"imag(inary)?", " im "),
    (r"real", " re "),
    (r"(?<![a-z])(re|im)(eps|n)(?![a-z])|(?<![a-z])(eps|n|e)(re|im|r|i)(?![a-z])", r"\1 \2\3 \4"),
)
# A unit after one of these is that quantity's, not the table's.
_OTHER_QUANTITIES = {"diameter", "thickness", "thick", "radius", "pitch", "width", "roughness"}
_OTHER_QUANTITIES |= {"gap", "step", "resolution", "spacing", "error", "tolerance"}
_CUES = {"in", "unit", "units", "lengthunit", "lengthunits", "scale", "is", "are"}
_MOST_LINES = 200


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words and numbers of a name, each in one spelling."""
    text = " ".join(unicodedata.normalize("NFKC", name[:500]).split())
    text = re.sub(r"(?<=Length)(?=Unit)", " ", text).lower().replace("−", "-")
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    return tuple(re.findall(r"[^\W\d_]+|\d+", text))


def stated_units(
    lines: Iterable[str], allowed: Collection[str], others: Collection[str] = ()
) -> set[str]:
    """The allowed units that lines of text state. A measure such as "50 nm film" states none.

    Nor does a phrase about one of the `others`, or about the size of a sample.
    """
    lines, found = list(dict.fromkeys(lines)), set()
    for line in lines[:_MOST_LINES] + lines[_MOST_LINES:][-20:]:
        # A lone m or A is a unit only where it is marked as one.
        line = re.sub(r"[(\[]\s*(m|mm|cm|pm)\s*[)\]]", r" in \1 ", line[:500])
        line = re.sub(r"(?i:\b(in|units?))\W{1,4}A\s*$", " in angstrom", line)
        for phrase in re.split(r"(?<!unit)(?<!units)[;,]|\. | and ", line):
            said = ("", "", *words(phrase))
            for i, word in enumerate(said):
                if word not in allowed:
                    continue
                cued = said[i - 1] in _CUES or (said[i - 1] == "1" and said[i - 2] in _CUES)
                doubtful = said[i - 1].isdigit() or word in {"m", "pm", "mm", "cm", *FOREIGN}
                alone = len(said) == 3 and word not in FOREIGN
                about_another = {*_OTHER_QUANTITIES, *others}.intersection(said[max(i - 3, 0) : i])
                if (cued or alone or not doubtful) and not about_another:
                    found.add(word)
    return found
