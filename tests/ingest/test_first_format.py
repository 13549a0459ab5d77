"""Files whose serials and batches release 0.1.0 did not read."""

import pytest
from sqlalchemy import delete, select, update

from spc.store import schema
from spc.store.tables.ingest import untimed_files
from tests.store.dumps import Dump
from tests.support.plant import KNOWN, folded, rows

TIMED, UNTIMED = "stream,time,value", "stream,value"


def as_if_upgraded(plant):
    """What is stored becomes what the first format would have held."""
    files, pages, streams = schema.untimed_files, schema.untimed_pages, schema.streams
    with plant.db.write() as connection:
        connection.execute(update(streams).values(first_format_count=streams.c.value_count))
        for token, _, prints in connection.execute(select(pages)).all():
            connection.execute(update(files).where(files.c.token == token).values(fingerprints=prints))
        connection.execute(delete(pages))


def added(plant, lines, header, name="a.csv", code=0, **labels):
    """Each label counts up from its prefix."""
    lines = [
        ",".join([line, *(f"{prefix}{i}" for prefix in labels.values())]) for i, line in enumerate(lines)
    ]
    return plant.json("import", plant.file(lines, ",".join([header, *labels]), name), code=code)["added"]


def parts(header, count):
    values = folded(1, count)
    return rows("a", values) if header == TIMED else [f"a,{value}" for value in values]


def test_the_files_of_the_first_formats_dump_add_nothing_with_labels(plant, backend, request):
    if backend == "postgresql":
        plant.url = request.getfixturevalue("postgres").new_database()
    (dump := Dump("0001")).put_into(plant)
    for name, code in (("timed.csv", 1), ("untimed.csv", 0)):
        header, *lines = dump.notes["files"][name].splitlines()
        for _ in range(2):
            assert added(plant, lines, header, name, code, serial="S", batch="B") == 0
        assert added(plant, lines, header, name, code, serial="other", batch="B") == len(lines) - code


@pytest.mark.parametrize("header", [TIMED, UNTIMED])
@pytest.mark.parametrize("known", [{}, {"serial": "S"}, {"batch": "B"}])
def test_a_file_adds_only_its_new_rows_and_other_parts_are_kept(plant, monkeypatch, header, known):
    lines = parts(header, 30)
    added(plant, lines[:20], header, **known)
    as_if_upgraded(plant)
    monkeypatch.setattr(untimed_files, "_PAGE", 7)
    for count, new in ((15, 0), (30, 10), (30, 0), (20, 0)):
        assert added(plant, lines[:count], header, "renamed.csv", serial="S", batch="B") == new
    assert added(plant, lines, header, serial="other", batch="B") == 30


@pytest.mark.parametrize("header", [TIMED, UNTIMED])
def test_rows_stored_since_the_upgrade_are_other_parts(plant, header):
    added(plant, parts(header, 12), header)
    assert added(plant, parts(header, 12), header, serial="S") == 12


def test_another_gauges_parts_that_agree_by_chance_are_kept(plant):
    added(plant, rows("a", [1, 2, 3, 4] * 5), TIMED)
    as_if_upgraded(plant)
    assert added(plant, rows("a", [1, 2, 4, 3] * 5), TIMED, "b.csv", serial="B") == 20
    assert added(plant, rows("a", [1, 2, 3, 4] * 5 + [9]), TIMED, serial="A") == 1


def test_a_short_file_of_another_part_with_the_same_value_is_kept(plant):
    added(plant, ["a,1.5"], UNTIMED, "part1.csv")
    as_if_upgraded(plant)
    assert added(plant, ["a,1.5"], UNTIMED, "part2.csv", serial="B") == 1
    assert added(plant, ["a,1.5"], UNTIMED, "part1.csv", serial="A") == 0


def test_a_rejected_row_is_not_kept_again_with_its_serial(plant):
    plant.configure(KNOWN)
    lines = rows("a", [1, -1, "jam"])
    added(plant, lines, TIMED, code=1)
    as_if_upgraded(plant)
    assert added(plant, lines, TIMED, code=1, serial="S") == 0
    assert len(plant.json("rejected")) == 2


def test_a_file_whose_first_rows_were_not_known_for_limits_adds_nothing(plant):
    measured = [f"{10 + x / 100},{20 + x / 100}," for x in folded(1, 14)]
    limits = {"Nominal": "10,20,", "USL": "10.1,20.1,", "LSL": "9.9,19.9,"}
    assert added(plant, [*limits.values(), *measured], "a,b,Remark") == 34
    as_if_upgraded(plant)
    labelled = [cells + label for label, cells in limits.items()]
    assert added(plant, [*labelled, *measured], "a,b,Remark") == 0
