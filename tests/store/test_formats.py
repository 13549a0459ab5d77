"""Every format that was ever released opens whole."""

import pytest

from spc.store import schema
from tests.store.dumps import FORMATS, Dump, contents
from tests.support.http import Api
from tests.support.pages import Visitor, words
from tests.support.plant import pdf_text

REVISIONS = sorted(path.stem for path in FORMATS.glob("*.sql"))
REMAKE = "run `python -m tests.store.formats.make`"


def test_the_current_format_has_a_dump_with_rows_in_every_table():
    assert schema.REVISION in REVISIONS, REMAKE
    with Dump().sqlite() as dumped:
        for name, table in schema.metadata.tables.items():
            found = dumped.execute(f"SELECT * FROM {name}")
            assert {column[0] for column in found.description} == set(table.columns.keys()), REMAKE
            assert found.fetchone(), name


@pytest.mark.parametrize("revision", REVISIONS)
def test_a_dump_opens_whole(plant, backend, revision, request):
    if backend == "postgresql":
        plant.url = request.getfixturevalue("postgres").new_database()
    dump = Dump(revision)
    dump.put_into(plant)
    upgraded = plant.json("db", "upgrade")
    assert (upgraded["from"], upgraded["to"]) == (revision, schema.REVISION)

    now = contents(plant.db)
    with dump.sqlite() as then:
        tables = then.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name <> 'spc_version'")
        for (name,) in tables.fetchall():
            assert len(now[name]) == then.execute(f"SELECT count(*) FROM {name}").fetchone()[0], name
        values = [value for (value,) in then.execute("SELECT value FROM measurements")]
        [(number, pdf)] = then.execute("SELECT id, pdf FROM reports")
    assert sorted(plant.values()) == sorted(values)
    assert {alarm["state"] for alarm in plant.json("alarms")} == {"open", "acknowledged", "closed"}

    dump.check_that_it_carries_on(plant)

    streams = [line["stream"] for line in plant.json("status")]
    with Api(plant) as api:
        bearer = {"Authorization": f"Bearer {dump.notes['token']}"}
        assert api.send("GET", "/api/v1/streams", None, bearer).status_code == 200
        visitor = Visitor(api)
        assert "a chip" in words(visitor.sign_in(*dump.notes["account"]))
        pages = [f"/streams/{name}" for name in streams] + [f"/alarms/{row[0]}" for row in now["alarms"]]
        for path in ["/", "/alarms", "/reports", *pages]:
            page = visitor.get(path, follow_redirects=False)
            assert page.status_code == 200, path
        assert visitor.get(f"/reports/{number}").content == pdf
    plant.run("report", "learned/*", "given/*", "--output", "new.pdf")
    text = pdf_text(plant.folder / "new.pdf")
    assert all(name in text for name in streams if name.startswith(("learned", "given")))
    assert "could not be drawn" not in text
