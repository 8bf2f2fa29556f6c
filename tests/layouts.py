"""The many ways in which people save one table."""

from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

import nanowire_lab as lab


@st.composite
def table_files(draw, names, rows):
    """The table as bytes, with a drawn separator, decimal mark, encoding and clutter."""
    separator = draw(st.sampled_from([",", ";", "\t", " ", ", ", "   "]))
    decimal = "." if "," in separator else draw(st.sampled_from(".,"))
    number = draw(st.sampled_from(["{:.12g}", "{:.11e}", "{:.11E}"]))
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    quote = draw(st.sampled_from(["", '"'])) if separator in ",;\t" else ""
    comment = draw(st.sampled_from(["", "# ", "% "]))
    lines = draw(st.sampled_from([[], ["Measured 2019, run 3"], ["# a comment", ""], ["12 rows"]]))
    lines = [*lines, comment + separator.join(quote + case(name) + quote for name in names)]
    for row in rows:
        lines.append(separator.join(number.format(cell).replace(".", decimal) for cell in row))
        lines += draw(st.sampled_from([[], [], [], [""], ["# checked"]]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]))
    return (ending.join(lines) + draw(st.sampled_from(["", ending]))).encode(encoding)


@st.composite
def damaged(draw, data):
    """The bytes with a piece cut out or replaced."""
    start = draw(st.integers(0, len(data)))
    end = draw(st.integers(start, min(len(data), start + 40)))
    junk = st.sampled_from([b"", b"nan", b"1e999", b"-", b'"', b"\n", b",", b"null", b"[]", b"0"])
    return data[:start] + draw(junk | st.binary(max_size=4)) + data[end:]


def outcomes(files, is_sound, count=300):
    """How many drawn files are read and how many refused. One that is read must be sound."""
    found = Counter()

    @settings(max_examples=count)
    @given(files)
    def read(data):
        try:
            assert is_sound(data)
            found["read"] += 1
        except lab.InputError:
            found["refused"] += 1

    read()
    return found
