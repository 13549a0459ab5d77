"""Times that are read only when asked. The fixture reads in Warsaw, an hour ahead of UTC in March."""

import pytest

from spc.errors import SpcError


@pytest.mark.parametrize("cell", ["08.30.00", "0830", "083000", "8.30", "8h30"])
def test_an_unread_time_of_day_is_noted_and_the_advice_works(read, cell):
    text = f"Datum;Uhrzeit;bore\n14.03.2026;{cell};20.01\n"
    result = read(text)
    assert result.rows == [("bore", "2026-03-13T23:00:00", 20.01)]
    assert '--map "date=Datum" --map "time=Uhrzeit"' in result.notes
    result = read(text, columns={"date": "Datum", "time": "Uhrzeit"})
    assert result.rows == [("bore", "2026-03-14T07:30:00", 20.01)]
    assert "00:00" not in result.notes


def test_a_time_of_day_is_not_taken_for_the_date(read):
    with pytest.raises(SpcError, match='--map "date=Date" --map "time=Time"'):
        read("Date,Time,bore\n2026-03-14,08.30.00,20.01\n")


def test_a_column_of_am_and_pm_is_noted(read):
    assert "column 'Half' were not applied" in read("Date,Time,Half,bore\n2026-03-14,1:30,PM,20.01\n").notes
    assert "not applied" not in read("Date,Time,Shift,bore\n2026-03-14,13:30,PM,20.01\n").notes


@pytest.mark.parametrize("zone", ["UTC+5:30", "+05:30", "IST", "Asia/Kolkata"])
def test_a_zone_that_is_not_applied_is_noted_and_the_advice_works(read, zone):
    text = f"Time ({zone}),bore\n2026-03-14 08:30,20.01\n"
    assert "were read in Europe/Warsaw" in read(text).notes
    result = read(text, timezone="Asia/Kolkata")
    assert (result.rows, result.notes) == ([("bore", "2026-03-14T03:00:00", 20.01)], "")
