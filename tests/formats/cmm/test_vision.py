"""The reports here are simulated."""

import pytest

from spc.errors import SpcError


def line(*cells):
    return "".join(f"{cell:>14}" for cell in cells) + "\n"


HEADER = line("Element", "Actual", "Nominal", "Deviation", "Up Tol", "Low Tol", "Pass/Fail")
BODY = (
    "Circle: Hole(ID:3, From 40 Pts.)\n"
    + line("Diameter =", "4,0120", "4,0000", "0,0120", "0,0500", "-0,0200", "PASS")
    + "Distance: Gap(ID:9) between Hole(ID:3) and Edge(ID:4)\n"
    + line("DX =", "17,2500")
)


def test_two_parts_with_a_decimal_comma(read, streams):
    result = read((HEADER + BODY) * 2)
    assert result.rows == [("Hole/Diameter", None, 4.012), ("Gap/DX", None, 17.25)] * 2
    assert streams(result)["Hole/Diameter"] == {"model": "normal", "lsl": 3.98, "usl": 4.05, "target": 4}


def test_a_number_under_no_heading_is_rejected(read):
    result = read(HEADER + BODY[:-4])
    assert (result.values, [reject.line for reject in result.rejects]) == ([4.012], [5])


def test_unknown_headings_are_refused(read):
    with pytest.raises(SpcError, match="no headings"):
        read(HEADER.replace("Actual", "Wynik ") + BODY)


def test_spaces_that_do_not_break(read):
    assert read((HEADER + BODY).replace(" ", "\xa0")).values == [4.012, 17.25]


@pytest.mark.parametrize(
    ("nominal", "upper", "lower", "limits"),
    [
        ("0.1", "0.2", "-0.2", (-0.1, 0.3)),
        ("-0.05", "0.2", "-0.1", (-0.15, 0.15)),
        ("0.1", "0.3", "-0.1", (-0.1, 0.3)),
        ("4.0", "4.05", "3.98", (3.98, 4.05)),
    ],
)
def test_tolerances_are_told_from_limits_near_zero(read, streams, nominal, upper, lower, limits):
    body = "Circle: Hole(ID:3, From 40 Pts.)\n" + line("X =", nominal, nominal, "0.0", upper, lower)
    said = streams(read(HEADER + body))["Hole/X"]
    assert (said["lsl"], said["usl"]) == limits
