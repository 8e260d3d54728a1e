import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.files.cells.numbers import to_number


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("1\u202f234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("12,34,567", ".", 1234567),
        ("-$ 12", ".", -12),
        ("$-12", ".", -12),
        ("($1,200.50)", ".", -1200.5),
        ("(3.1%)", ".", -0.031),
        ("0,07 %", ",", 0.0007),
        ("12,5 €", ",", 12.5),
        ("EUR 3", ".", 3),
        ("4.5-", ".", -4.5),
        ("\u22120.5", ".", -0.5),
        ("1,5E-03", ",", 0.0015),
        ("1,23", ".", None),
        ("0,123", ".", None),
        ("1.2.3", ".", None),
        ("(-1)", ".", None),
        ("1_000", ".", None),
        ("61.6M", ".", None),
        ("inf", ".", None),
        ("1e999", ".", None),
    ],
)
def test_numbers(cell, decimal, value):
    assert to_number(cell, decimal) == value


def dates_of(save, cells, heading="Date", **options):
    rows = "".join(f'"{cell}",{row}.5\n' for row, cell in enumerate(cells))
    return [str(day.date()) for day in tf.read_table(save(f"{heading},A\n{rows}"), **options).index]


@pytest.mark.parametrize(
    "layout",
    [
        "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y/%m/%d", "%Y%m%d", "%Y.%m.%d", "%b %d, %Y",
        "%d-%b-%y", "%d%b%Y", "%A, %B %d, %Y", "%Y年%m月%d日", "%m/%d/%Y 4:00 PM",
        "%Y-%m-%dT23:00:00-05:00",
    ],
)  # fmt: skip
def test_date_spellings(save, layout):
    days = pd.to_datetime(["2024-01-02", "2024-01-15", "2024-02-05"])
    assert dates_of(save, days.strftime(layout)) == ["2024-01-02", "2024-01-15", "2024-02-05"]


@pytest.mark.parametrize(
    "cells",
    [
        ["202402", "202403"],
        ["2024-02", "2024-03"],
        ["Feb-24", "Mar-24"],
        ["02/2024", "03/2024"],
        ["29. Februar 2024", "31. März 2024"],
        ["29 févr. 2024", "31 mars 2024"],
        ["45351", "45382"],
        ["1709164800", "1711843200"],
    ],
)
def test_month_ends(save, cells):
    assert dates_of(save, cells) == ["2024-02-29", "2024-03-31"]


def test_numbered_dates_under_an_unknown_heading(save):
    cells = ["20240104", "20240103", "20240102"]
    assert dates_of(save, cells, "Dagur") == ["2024-01-02", "2024-01-03", "2024-01-04"]


def test_day_or_month_first_is_asked(save):
    cells = ["01/02/2024", "01/03/2024"]
    with pytest.raises(tf.InputError, match=r"dayfirst=True or dayfirst=False"):
        dates_of(save, cells)
    assert dates_of(save, cells, dayfirst=True) == ["2024-02-01", "2024-03-01"]
    assert dates_of(save, cells, dayfirst=False) == ["2024-01-02", "2024-01-03"]


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-01-02", "2024-02-30", "2024-03-01"],
        ["13/01/2024", "01/14/2024", "15/01/2024"],
        ["2024-01-02", "", "2024-03-01"],
        ["2024-01-02", "Subtotal", "2024-03-01"],
    ],
)
def test_a_bad_date_is_named_by_line(save, cells):
    with pytest.raises(tf.InputError, match="Line 3"):
        dates_of(save, cells)


def test_intraday_times_survive_the_end_of_summer_time(save):
    text = "Time,A\n2024-11-03 01:30:00-04:00,1.5\n2024-11-03 01:30:00-05:00,2.5\n"
    assert list(tf.read_table(save(text)).index.hour) == [5, 6]


def test_one_or_a_thousand_is_asked(save):
    path = save("Date;A\n2024-01-02;1.234\n2024-01-03;1.250\n")
    with pytest.raises(tf.InputError, match=r"'1.234' is 1.234 or 1234.*decimal="):
        tf.read_table(path)
    assert tf.read_table(path, decimal=",")["A"].tolist() == [1234, 1250]
    assert tf.read_table(path, decimal=".")["A"].tolist() == [1.234, 1.25]


def test_another_column_settles_the_decimal_mark(save):
    table = tf.read_table(save("Date;A;B\n2024-01-02;1.234;0,5\n"))
    assert table.to_numpy().tolist() == [[1234, 0.5]]
