"""Tables in the layouts that gauges write. The data is made up, and the expected results are worked out by hand."""

import re
import tomllib
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from spc.config import Config
from spc.config.read_options import ReadOptions
from spc.errors import SpcError
from spc.formats import read_file
from spc.ingest.preview import preview_file
from tests.formats.test_workbook import xlsx
from tests.support.docs import example

BORE = {"model": "normal", "lsl": 19.9, "usl": 20.2, "target": 20}
RUNOUT = {"model": "folded", "usl": 0.04}
PARTS = "P1,20.01,0.011\nP2,19.98,0.02\nP3,20.03,0.005\n"
VALUES = {"bore": [20.01, 19.98, 20.03], "runout": [0.011, 0.02, 0.005]}
HEADER = "serial,bore,runout\n"
LIMITS = "Nominal,20,0\nUpper tol.,0.2,0.04\nLower tol.,-0.1,0\n"


def streams(result):
    found = {}
    for name, _, value in result.rows:
        found.setdefault(name, []).append(value)
    return found


def described(result):
    found = {name: said for batch in result.batches for name, said in batch.descriptions.items()}
    return {name: {key: said[key] for key in said if key != "unit"} for name, said in found.items()}


def labels(result, name):
    return [text for batch in result.batches for text in batch.labels.get(name, [])]


def cells(text):
    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    return [list(map(typed, line.split(","))) for line in text.splitlines()]


def long_table(header, bore, runout):
    pairs = zip(*VALUES.values(), strict=True)
    return header + "\n" + "".join(f"bore,{bore.format(a)}\nrunout,{runout.format(b)}\n" for a, b in pairs)


def beside(header, row):
    return header + "\n" + "".join(row.format(*pair) + "\n" for pair in zip(*VALUES.values(), strict=True))


LAYOUTS = {
    "under": HEADER + LIMITS + PARTS,
    "above": LIMITS + HEADER + PARTS,
    "at the foot": HEADER + PARTS + "\nMean,20.007,0.012\nMax,20.03,0.02\n" + LIMITS,
    "repeated": HEADER + LIMITS + PARTS.replace("P2", "\n" + HEADER + LIMITS + "P2"),
    "with other rows": HEADER + "Description,inner,outer\nStation,4,5\n" + LIMITS + "Unit,mm,mm\n" + PARTS,
    "labels last": re.sub(r"(?m)^([^,\n]+),(.*)", r"\2,\1", HEADER + LIMITS + PARTS),
    "corner label": "Merkmal,bore,runout\n" + LIMITS + PARTS,
    "absolute": HEADER + "Target,20,0\nUSL,20.2,0.04\nLSL,19.9,\n" + PARTS,
    "max and min": HEADER + "Nom,20,0\nMax,20.2,0.04\nMin,19.9,0\n" + PARTS + "Max,20.03,0.02\n",
    "unsigned": HEADER + "Nominal,20,0\n+Tol,0.2,0.04\n-Tol,0.1,0\n" + PARTS,
    "as text": HEADER + "Spec,20 +0.2/-0.1,max 0.04\n" + PARTS,
    "limits called tolerances": HEADER
    + "Soll,20,0\nObere Toleranz,20.2,0.04\nUntere Toleranz,19.9,0\n"
    + PARTS,
    **{
        words[0]: HEADER + "{},20,0\n{},0.2,0.04\n{},-0.1,0\n".format(*words) + PARTS
        for words in (
            ("Nennmaß", "Oberes Abmaß", "Unteres Abmaß"),
            ("Sollwert", "Obergrenze", "Untergrenze"),
            ("Wartość nominalna", "Górna odchyłka", "Dolna odchyłka"),
            ("Valeur nominale", "Tolérance sup.", "Tolérance inf."),
            ("Valor nominal", "Límite superior", "Límite inferior"),
        )
    },
    "names above": "Test name,,bore,runout\nNominal,,20,0\nHi limit,,20.2,0.04\nLo limit,,19.9,0\nUnits,,mm,mm\n"
    + "Site,Serial\n"
    + PARTS.replace("P", "1,P"),
    "columns": long_table("feature,nominal,actual,+tol,-tol,dev", "20,{},0.2,0.1,0.01", "0,{},0.04,0,0.01"),
    "absolute columns": long_table("Merkmal,Istwert,Sollwert,Min,Max", "{},20,19.9,20.2", "{},0,,0.04"),
    "columns by name": beside(
        "bore,runout,bore_nominal,bore LSL,bore USL,USL runout", "{},{},20,19.9,20.2,0.04"
    ),
    "columns by place": beside("bore,Target,LSL,USL,runout,LSL,USL", "{},20,19.9,20.2,{},,0.04"),
    "square brackets": "serial,bore [20 +0.2/-0.1],runout [<0.04]\n" + PARTS,
}
SAVED = {
    "csv": lambda text: text,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "workbook": lambda text: xlsx(cells(text)),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_limits_describe_the_streams_and_are_never_parts(read, layout, way):
    result = read(SAVED[way](LAYOUTS[layout]))
    assert (streams(result), result.rejects) == (VALUES, [])
    assert described(result) == {"bore": BORE, "runout": RUNOUT}


def test_limits_do_not_depend_on_the_batch_size(read, any_batch_size):
    for layout in ("at the foot", "repeated", "columns"):
        result = read(LAYOUTS[layout])
        assert (streams(result), described(result)) == (VALUES, {"bore": BORE, "runout": RUNOUT})


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_printed_source_reads_the_file_in_the_same_way(tmp_path, layout):
    (path := tmp_path / "gauge.csv").write_text(LAYOUTS[layout], encoding="utf-8")
    detected = preview_file(Config(), path, ReadOptions())
    config = Config.model_validate(tomllib.loads(detected.source))
    stated = preview_file(config, path, config.reading_source("gauge"))
    assert (stated.streams, stated.rows, stated.rejected) == (detected.streams, detected.rows, 0)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("value (lsl=1.5 usl=2.5)\n2.1\n", {"model": "normal", "lsl": 1.5, "usl": 2.5}),
        ("gap 2 ±0.5\n2.1\n", {"model": "normal", "lsl": 1.5, "usl": 2.5, "target": 2}),
        ("gap (1.5..2.5)\n2.1\n", {"model": "normal", "lsl": 1.5, "usl": 2.5}),
        ("LSL,1.5\nUSL,2.5\n\nn,who,gap\n1,A,2.1\n2,A,2.2\n", {"model": "normal", "lsl": 1.5, "usl": 2.5}),
        (
            "n,offset\nNominal,0\nTolerance,±0.5\n1,0.1\n",
            {"model": "normal", "lsl": -0.5, "usl": 0.5, "target": 0},
        ),
        ("n,offset\nUSL,0.5\n1,0.1\n2,-0.1\n", {"model": "normal", "usl": 0.5}),
        ("n,leak\nLSL,0\nUSL,5\n1,0.1\n", {"model": "normal", "lsl": 0, "usl": 5}),
        (
            "n,pin\nNominal,8\nUpper tol,0.024\nLower tol,0.015\n1,8.02\n",
            {"model": "normal", "lsl": 8.015, "usl": 8.024},
        ),
        (
            "feature,nominal,+tol,-tol,dev\na,8,0.1,-0.1,0.02\n",
            {"model": "normal", "lsl": -0.1, "usl": 0.1, "target": 0},
        ),
    ],
)
def test_the_limits_and_model_of_one_characteristic(read, text, expected):
    assert list(described(read(text)).values()) == [expected]


@pytest.mark.parametrize(
    "name", ["Max 2", "Runout 1-2", "L 22.5", "Gap (1-2)", "Force min 3", "Length 10-20"]
)
def test_numbers_in_a_name_are_no_limits(read, name):
    assert described(read(f"{name}\n2.1\n2.2\n")) == {}


@pytest.mark.parametrize(
    ("rows", "options", "limits"),
    [
        ("Nominal,0\nUpper tol,0.2\nLower tol,0.1\n", {"Lower tol": "minus_tolerance"}, (-0.1, 0.2)),
        ("Nominal,20\nUpper tol,0.2\nLower tol,-0.1\n", {"Nominal": "ignore"}, (-0.1, 0.2)),
    ],
)
def test_limits_that_do_not_fit_the_values_are_left_out(read, rows, options, limits):
    text = f"n,a\n{rows}1,0.01\n2,0.02\n"
    assert (described(read(text)), "--row" in read(text).notes) == ({}, True)
    said = described(read(text, rows=options))["a"]
    assert (said["lsl"], said["usl"]) == limits


def test_the_latest_limits_hold_whichever_end_is_newest(read):
    rows = ["2026-03-01,1.1,2\n", "2026-03-02,1.2,3\n"]
    for order in (rows, rows[::-1]):
        assert described(read("time,value,USL\n" + "".join(order)))["gauge"]["usl"] == 3


@pytest.mark.parametrize(
    "text",
    [
        "a\n1.5\n2.5\n\nAverage\n2\nStd dev\n0.7\n",
        "a\n1.5\n2.5\nMittelwert:\n2\n",
        "n,serial,a\n1,S1,1.5\n2,S2,2.5\n,Średnia,2\n",
        "side,a\nupper,1.5\nlower,2.5\n",
        "a,,\n1.5,,First study\n2.5,checked,7\n",
        "Job No.,a,Prüfzustand,Nr zlecenia,HBin\n4711,1.5,0,12,1\n4711,2.5,2,12,1\n",
    ],
)
def test_only_the_parts_are_read(read, text, any_batch_size):
    result = read(text)
    assert (streams(result), result.rejects, described(result)) == ({"a": [1.5, 2.5]}, [], {})


@pytest.mark.parametrize("row", ["Ng,Al,1.5,2.5,OK", "Ng,1,5,2.5,OK"])
def test_cells_pushed_to_the_right_are_no_side_note(read, row):
    result = read(f"who,a,b,status,\nLi,1.4,2.4,OK,\nLi,1.3,2.3,OK,\n{row}\n")
    assert (result.values, len(result.rejects)) == ([1.4, 2.4, 1.3, 2.3], 1)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Axis,Feature,Meas\nX,C1,1.5\nY,C1,2.5\nZ,P1,3.5\n", ["C1/X", "C1/Y", "P1/Z"]),
        ("Element,Merkmal,Istwert\nK1,D,1.5\nK2,D,2.5\n", ["K1/D", "K2/D"]),
        ("Feature,Axis,Meas\nC1,X,1.5\n,Y,2.5\n", ["C1/X", "C1/Y"]),
        # Release 0.1.0 read these rightly, so their names stay.
        ("Feature,Axis,Meas\nC1,X,1.5\nP1,Z,2.5\n", ["C1", "P1"]),
        ("Component name,Result\nArm,1.5\nArm,2.5\n", ["gauge"]),
    ],
)
def test_several_columns_name_a_characteristic(read, text, names, any_batch_size):
    assert list(streams(read(text))) == names


READINGS = "7.1,7.2,7.3\n", "7.4,,7.6\n"
TITLED = "Run,Coat (µm),,,Mean\n,1,2,3,\n1,7.1,7.2,7.3,7.2\n2,7.4,,7.6,7.5\n"


@pytest.mark.parametrize(
    ("content", "options", "name"),
    [
        ("X1,X2,X3\n" + "".join(READINGS), {"across": "X1, X2, X3"}, "gauge"),
        ("1,2,3\n" + "".join(READINGS), {"across": "1,2,3", "stream": "s"}, "s"),
        ("Run,1,2,3\n1,{}2,{}".format(*READINGS), {"across": [1, 2, 3]}, "gauge"),
        ("feature,a,b,c\nf,{}f,{}".format(*READINGS), {"across": "a,b,c"}, "f"),
        ("a,b,c\n" + "".join(READINGS), {"characteristics": {"s": ["a", "b", "c"]}}, "s"),
        (TITLED, {}, "Coat"),
        (xlsx(cells(TITLED), merge=["B1:D1", "A1:A2"]), {}, "Coat"),
        (xlsx(cells(TITLED.replace(",1,2,3", ",X1,X2,X3")), merge=["B1:D1"]), {"column": "Coat"}, "Coat"),
        (xlsx(cells("Coat,,\n" + "".join(READINGS)), merge=["A1:C1"]), {}, "Coat"),
    ],
    ids=range(9),
)
def test_each_row_is_a_subgroup(read, content, options, name):
    result = read(content, **options)
    assert (streams(result), result.rejects) == ({name: [7.1, 7.2, 7.3, 7.4, 7.6]}, [])
    groups = labels(result, "subgroup")
    assert [groups.index(group) for group in groups] == [0, 0, 0, 3, 3]


def test_numbered_columns_stay_streams_and_across_is_suggested(read):
    result = read("X1,X2,X3\n" + READINGS[0])
    assert (list(streams(result)), "--across X1,X2,X3" in result.notes) == (["X1", "X2", "X3"], True)
    titled = xlsx(cells("Bore,,\nCavity 1,Cavity 2,Cavity 3\n" + READINGS[0]), merge=["A1:C1"])
    assert len(streams(read(titled))) == 3


@pytest.mark.parametrize(
    "header",
    [
        "Machine No.,Cavity #,Spindle,Tool ID,Operator,Shift,Site",
        "Maschinennummer,Nest,Spindel,Werkzeug-Nr,Prüfer,Schicht,Standort",
        "Nr maszyny,Gniazdo,Wrzeciono,Narzędzie,Operator,Zmiana,Zakład",
        "N° de machine,Empreinte,Broche,Outil,Opérateur,Équipe,Site",
        "Máquina,Cavidad,Husillo,Herramienta,Operario,Turno,Sitio",
    ],
)
def test_tags_are_labels(read, header):
    result = read(f"{header},a\nM1,2,3,4,Li,B,1,1.5\n")
    expected = {"machine": "M1", "cavity": "2", "spindle": "3", "tool": "4", "operator": "Li", "shift": "B"}
    assert result.batches[0].labels == {tag: [text] for tag, text in (expected | {"site": "1"}).items()}
    assert streams(result) == {"a": [1.5]}


def test_whole_numbers_that_are_measured_stay_characteristics(read):
    names = ["Bore ID", "Brinell number", "No load current", "a"]
    assert list(streams(read(",".join(names) + "\n12001,210,35,1.5\n"))) == names


def test_a_tag_can_be_mapped_and_a_measurement_may_sound_like_one(read):
    result = read("Press,Spindle [rpm],Shift\n7,1200,0.5\n", columns={"machine": "Press"})
    assert (streams(result), labels(result, "machine")) == ({"Spindle": [1200], "Shift": [0.5]}, ["7", "7"])


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("TimeUTC,a\n2026-03-14 08:00,1.5\n", "2026-03-14T08:00:00"),
        ("Date,Time (GMT)\t,a\n2026-03-14,08:00,1.5\n", "2026-03-14T08:00:00"),
        ("Zeit [UTC+3],a\n2026-03-14 08:00,1.5\n", "2026-03-14T05:00:00"),
        ("Date,Hour,a,\n2026-03-14,08:00,1.5\n", "2026-03-14T07:00:00"),
        ("time [s],a\n1773475200,1.5\n", "2026-03-14T08:00:00"),
        ("time [s],a\n46000,1.5\n", None),
        ("Zeit (min),a\n46000,1.5\n", None),
        ("time [ms],a\n1773475200,1.5\n", None),
    ],
)
def test_the_header_says_what_a_time_is(read, text, time):
    assert read(text).rows == [("a", time, 1.5)]


TWO = "feature,kind,nominal,value\nC1,dia,8,8.1\nC1,depth,3,3.1\n"
LONG = "trace,a\n440011223344556677,1.5\n440011223344559988,2.5\n"
WORD = "serial,a\nGolden,9.5\nS1,1.5\nS2,2.5\n"
TYPO = "a\n25.01\n25.02\n25012\n24.99\n"


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        (
            TWO,
            '--name-from "feature,kind"',
            {"name_from": "feature,kind"},
            {"C1/dia": [8.1], "C1/depth": [3.1]},
        ),
        (TWO, "--changing-nominal", {"changing_nominal": True}, {"C1": [8.1, 3.1]}),
        (
            "n,a\nNominal,8\n1,8.1\nNominal,3\n2,3.1\n",
            "line 4",
            {"changing_nominal": True},
            {"a": [8.1, 3.1]},
        ),
        (LONG, "serial=trace", {"columns": {"serial": "trace"}}, {"a": [1.5, 2.5]}),
        (WORD, "Golden=ROLE", {"rows": {"golden": "ignore"}}, {"a": [1.5, 2.5]}),
        ("a,serial\n9.5,Golden\n1.5,S1\n", "--row", {"rows": {"Golden": "ignore"}}, {"a": [1.5]}),
        (WORD, "--row", {"rows": {"Golden": "part"}}, {"a": [9.5, 1.5, 2.5]}),
        (TYPO, "line 4.*--far-values", {"far_values": "reject"}, {"a": [25.01, 25.02, 24.99]}),
        (
            TYPO.replace("25012", "0.025"),
            "line 4",
            {"far_values": "keep"},
            {"a": [25.01, 25.02, 0.025, 24.99]},
        ),
        (xlsx(cells("n,a,\n1,7.1,7.2\n")), "--across 2,3", {"across": "2,3"}, {"gauge": [7.1, 7.2]}),
    ],
    ids=range(10),
)
def test_a_doubt_is_a_refusal_that_names_its_option(read, text, message, options, expected):
    with pytest.raises(SpcError, match=message):
        read(text)
    assert streams(read(text, **options)) == expected


def test_values_near_zero_and_a_step_raise_no_doubt(tmp_path):
    random = np.random.default_rng(11)
    noise = random.normal(size=5000)
    columns = [
        noise,
        np.abs(noise),
        (noise / 2).round(),
        random.exponential(size=5000),
        np.repeat([1, 900], 2500),
    ]
    np.savetxt(
        path := tmp_path / "a.csv", np.transpose(columns), "%.6f", ",", header="a,b,c,d,e", comments=""
    )
    assert sum(len(batch.value) for batch in read_file(path, ReadOptions(), ZoneInfo("UTC"))) == 25_000


@pytest.mark.parametrize("names", [("LS", "Ann"), ("upper", "lower")])
def test_parts_whose_labels_sound_like_limits_stay_parts(read, names):
    result = read("who,a\n" + "{},1.5\n{},2.5\n".format(*names) * 20)
    assert (result.values, described(result)) == ([1.5, 2.5] * 20, {})


def test_the_header_line_can_be_stated(read):
    assert streams(read("a,b\nc,d\n1.5,2.5\n", header_line=2)) == {"c": [1.5], "d": [2.5]}
    assert streams(read("1,2,3\n7.5,8.5,9.5\n", header_line=0, column=2)) == {"gauge": [2, 8.5]}
    with pytest.raises(SpcError, match="--header-line"):
        read("a\n1\n", header_line=9)


def test_the_manuals_examples(read):
    assert described(read(example("table-layouts.md", "csv"))) == {
        "bore": {"model": "normal", "lsl": 24.95, "usl": 25.05, "target": 25},
        "runout": {"model": "folded", "usl": 0.03},
    }
    assert list(streams(read(example("table-layouts.md", "csv", 1)))) == ["Hole 1/X", "Hole 1/Diameter"]


TWO_PARTS = "P1;4.51;25.01\nP2;4.52;25.02\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Serial;A;B\nUSL;25.10\nLSL;4.45;24.95\n{TWO_PARTS}", "line 2: .* 2 cells"),
        (f"Serial;A;B\nNominal;4.5;25\nUpper tol;0.1\n{TWO_PARTS}", "line 3: .* 2 cells"),
        (f"Serial;A;B\n{TWO_PARTS}USL;4.60;25.10\nLSL;4.", "line 5: .* cut short"),
        (f"Serial;A;B\n{TWO_PARTS}USL;4.60;25.10\nLSL;4.4", "line 5: .* cut short"),
        (f"Serial;A;B\nUSL;4.60;25,100\n{TWO_PARTS}", "line 2: .* decimal mark"),
        (
            "Serial,A,B\nNominal,4.50,25.00\nUpper tolerance,0.10,0.10\nLower tolerance,-0,05,-0.05\n"
            + TWO_PARTS.replace(";", ","),
            "line 4: .* more cells",
        ),
        ("Feature;Nominal;+Tol;Tol;Value\nA;20;0.2;0.1;20.01\n", "--map minus_tolerance=HEADER"),
        ("Feature;LSL;USL;Value\nA;(0.1);0.2;0.01\n", "line 2: the brackets"),
    ],
)
def test_doubtful_limits_are_refused(read, text, message):
    with pytest.raises(SpcError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"{HEADER}Nominal,20\nUpper tol.,0.2,0.04\nLower tol.,-0.1\n{PARTS}", {}),
        (f"{HEADER}{PARTS}Target,20\nUSL,20.2,0.04\nLSL,19.9\n", {}),
        (f"{HEADER}Nominal,20,0\nUpper tol.,0.2,0.04\nLower tol.,(0.1),\n{PARTS}", {}),
        ("Feature;Nominal;+Tol;-Tol;Value\nbore;20;0.2;0.1-;20.01\n", {}),
        ("Feature;Nominal;+Tol;Tol;Value\nbore;20;0.2;-0.1;20.01\n", {}),
        ("Feature;Nominal;+Tol;Tol;Value\nbore;20;0.2;0.1;20.01\n", {"columns": {"minus_tolerance": "Tol"}}),
    ],
)
def test_trimmed_rows_and_other_spellings_of_a_lower_tolerance(read, text, options):
    assert described(read(text, **options))["bore"] == BORE


def test_an_axis_that_is_not_in_the_name_is_pointed_out(read):
    one = "Feature;Axis;Value\nBore;X;1.5\n"
    assert '--name-from "Feature,Axis"' in read(one).notes
    assert '--name-from "Axis"' in read("Axis;Value\nX;1.5\n").notes
    assert "--name-from" not in read(one, name_from="Feature,Axis").notes + read(one + "Bore;Y;2.5\n").notes


def test_tolerances_whose_nominal_is_lost_are_left_out(read):
    result = read("Serial;A\nUpper tol;0.10\nLower tol;-0.05\nP1;0.51\nP2;0.49\n")
    assert not described(result)
    assert "no nominal" in result.notes


@pytest.mark.parametrize(("upper", "lower"), [("OTol", "UTol"), ("OT", "UT"), ("UTol", "LTol"), ("UT", "LT")])
@pytest.mark.parametrize(
    "table",
    [
        "Feature,Actual,Nominal,{lower},{upper}\nbore,20.01,20,-0.1,0.2\nbore,19.98,20,-0.1,0.2\n",
        "bore,bore Nominal,bore {upper},bore {lower}\n" + "20.01,20,0.2,-0.1\n19.98,20,0.2,-0.1\n" * 2,
        "serial,bore\nNominal,20\n{upper},0.2\n{lower},-0.1\nP1,20.01\nP2,19.98\n",
        "bore (Nominal=20 {upper}=0.2 {lower}=-0.1)\n20.01\n19.98\n",
    ],
    ids=["columns", "named columns", "rows", "header"],
)
def test_the_u_of_a_tolerance_is_upper_or_lower_by_its_partner(read, table, upper, lower):
    assert list(described(read(table.format(upper=upper, lower=lower))).values()) == [BORE]


@pytest.mark.parametrize(("first", "second"), [("LS", "LI"), ("OG", "UG")])
def test_the_initials_of_operators_are_no_limits(read, first, second):
    result = read(f"operator,bore\n{first},20.01\n{second},19.98\nA1,20.03\n")
    assert (result.values, described(result)) == (VALUES["bore"], {})
