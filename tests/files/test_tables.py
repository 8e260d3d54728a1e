import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pytest

import tailfolio as tf
from tailfolio.files.formats import loading

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "Date,AAA,NA\n"
BODY = "2024-01-12,1010.5,20.25\n2024-01-15,1020.5,\n2024-01-16,990.5,21.5\n"
CLEAN = HEADER + BODY
DAYS = pd.to_datetime(["2024-01-12", "2024-01-15", "2024-01-16"])
TABLE = pd.DataFrame({"AAA": [1010.5, 1020.5, 990.5], "NA": [20.25, np.nan, 21.5]}, DAYS)
LONG = TABLE.melt(ignore_index=False).rename_axis("date").reset_index()


def assert_table(found, expected=TABLE):
    assert list(found.columns) == list(expected.columns)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found.to_numpy(), expected.to_numpy(), rtol=1e-13)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def with_fields(**keys):
    return pd.concat({"Volume": TABLE * 0 + 7, "Close": TABLE * 2, "Adj Close": TABLE}, **keys)


def renamed(frame, layout):
    return frame.set_axis([layout.format(*pair) for pair in frame.columns], axis=1)


SAME = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": TABLE.to_string(),
    "german": "sep=;\r\n" + CLEAN.replace(",", ";").replace(".", ",").replace("10", "1.0", 1),
    "old mac": CLEAN.replace("\n", "\r"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows": ("Cours de clôture\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "bzip2, fastest": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "zstandard": bytes(pyarrow.compress(CLEAN.encode(), "zstd")),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "pounds": CLEAN.replace(",10", ",£10").encode("cp1252"),
    "zip": zipped(prices=CLEAN),
    "newest first": TABLE[::-1].to_csv(),
    "titles and notes": f"Prices, daily\n\n{CLEAN}\nSource: us, 2024\nAll rights reserved\n",
    "details": f"Account,12345\nFrom,2024-01-12\nCurrency,USD\n{CLEAN}Rows,3\n",
    "details apart": f"Account,12345\nCurrency,USD\n\n{CLEAN}\nPrinted,2024-02-01\n",
    "totals": CLEAN + "Average,1007.2,20.9\n",
    "units": HEADER + ",USD,EUR\n" + BODY,
    "groups": ",Equity,Bond\n" + CLEAN,
    "codes": HEADER + "Code,902102,912345\n" + BODY,
    "offset": ",,,,\n" + "".join(f",{line},\n\n" for line in CLEAN.splitlines()),
    "header again": CLEAN.replace("2024-01-16", HEADER + "2024-01-16"),
    "remark": CLEAN.replace("2024-01-16", "# checked, 2\n2024-01-16"),
    "no corner": "AAA,NA\n" + BODY,
    "row numbers": TABLE.reset_index().to_csv(),
    "dates across": TABLE.T.to_csv(),
    "long": LONG.to_csv(index=False),
    "long, other words": LONG.to_csv(index=False, header=["Dagur", "Bréf", "Verð"]),
    "long, other case": LONG.to_csv(index=False).replace("16,AAA", "16,aaa"),
    "fields over assets": with_fields(axis=1).to_csv(),
    "assets over fields": with_fields(axis=1).swaplevel(axis=1).to_csv(),
    "asset.field": renamed(with_fields(axis=1), "{1}.{0}").to_csv(),
    "field asset": renamed(with_fields(axis=1), "{0} {1}").to_csv(),
    "tuples": renamed(with_fields(axis=1), "('{0}', '{1}')").to_csv(),
    "own dates": (
        "AAA,,,NA,\nDate,Last,,Date,Last\n2024-01-12,1010.5,,2024-01-12,20.25\n"
        "2024-01-15,1020.5,,2024-01-16,21.5\n2024-01-16,990.5,,,\n"
    ),
} | {
    gap: CLEAN.replace(",\n", f",{gap}\n") for gap in ["#N/A N/A", "null", ".", "-99.99", "#DIV/0!"]
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_table_however_it_is_saved(save, name):
    assert_table(tf.read_table(save(SAME[name])))


def test_workbook(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"Read me": ["Prices follow"]}).to_excel(writer, sheet_name="About")
        TABLE.to_excel(writer, sheet_name="Prices", startrow=2, startcol=1)
        with_fields(axis=1).mul(3).to_excel(writer, sheet_name="Merged")
    assert_table(tf.read_table(path))
    assert_table(tf.read_table(path, sheet="merged"), TABLE * 3)
    assert_table(tf.read_table(path, sheet=3), TABLE * 3)
    with pytest.raises(tf.InputError, match="Did you mean 'Prices'"):
        tf.read_table(path, sheet="Price")


def test_workbook_numbers_are_never_in_doubt(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Asset", "Weight (%)"], [7203, 1.234], ["B", 0.12]]:
        book.active.append(row)
    book.active["B3"].number_format = "0.0%"
    book.save(tmp_path / "book.xlsx")
    assert tf.read_values(tmp_path / "book.xlsx").to_dict() == {"7203": 0.01234, "B": 0.12}


@pytest.mark.parametrize(
    "frame", [TABLE, TABLE.tz_localize("Asia/Tokyo"), LONG, with_fields(axis=1)]
)
def test_parquet(tmp_path, frame):
    frame.to_parquet(tmp_path / "data.parquet")
    assert_table(tf.read_table(tmp_path / "data.parquet"))


def test_one_file_per_asset(save, tmp_path):
    files = [
        save(TABLE[name].dropna().to_frame("Close").assign(Open=1).to_csv(), f"{name}.csv")
        for name in TABLE
    ]
    assert_table(tf.read_table(tmp_path))
    assert_table(tf.read_table(files, assets=["NA"]), TABLE[["NA"]])


def test_one_file_per_period(save):
    late, early = save(TABLE[2:].to_csv(), "a.csv"), save(TABLE[:2].to_csv(), "b.csv")
    assert_table(tf.read_table([late, early]))
    with pytest.raises(tf.InputError, match="More than one file or table holds AAA, NA"):
        tf.read_table([early, save(CLEAN)])


@pytest.mark.parametrize(
    "names",
    [
        ["LOW", "OPEN", "KO"],
        ["Value", "Growth", "Low Vol"],
        ["US High Yield", "US Equity", "US Dividend"],
        ["Small Value", "Large Value", "Total Return"],
        ["0700", "7203", "TRUE"],
    ],
)
def test_assets_that_are_named_like_something_else(save, names):
    frame = TABLE.assign(third=1.5).set_axis(names, axis=1)
    assert_table(tf.read_table(save(frame.to_csv())), frame)


@pytest.mark.parametrize(
    ("text", "columns", "index"),
    [
        ("Set,A,B\nT1,0.1,0.2\nT2,0.3,0.4\n", ["A", "B"], ["T1", "T2"]),
        ("Case,A,B\n2008 crash,0.1,0.2\nBoom,0.3,0.4\n", ["A", "B"], ["2008 crash", "Boom"]),
        ("A,B\n0.1,0.2\n0.3,0.4\n", ["A", "B"], [0, 1]),
        ("A;B\n0,1;0,2\n0,3;0,4\n", ["A", "B"], [0, 1]),
        ("0.1,0.2\n0.3,0.4\n", [0, 1], [0, 1]),
        ("# A,B\n0.1,0.2\n0.3,0.4\n", ["A", "B"], [0, 1]),
        (",0,1\n0,0.1,0.2\n1,0.3,0.4\n", ["0", "1"], [0, 1]),
        ("7203,6758\n0.1,0.2\n0.3,0.4\n", ["7203", "6758"], [0, 1]),
        ("scenario,A,B\n1,0.1,0.2\n2,0.3,0.4\n", ["A", "B"], [1, 2]),
        ("asset,scenario,value\nA,1,.1\nB,1,.2\nA,2,.3\nB,2,.4\n", ["A", "B"], [1, 2]),
    ],
)
def test_undated(save, text, columns, index):
    assert_table(tf.read_table(save(text)), pd.DataFrame([[0.1, 0.2], [0.3, 0.4]], index, columns))


def test_one_column_with_decimal_commas(save):
    assert tf.read_table(save("A\n0,01\n-0,02\n"))["A"].tolist() == [0.01, -0.02]


def test_open_high_low_close_in_an_unknown_language(save):
    walk = 100 + np.random.default_rng(0).normal(size=(20, 8)).cumsum().reshape(20, 8)
    bars = {"Opnun": walk[:, 0], "Hæst": walk.max(1), "Lægst": walk.min(1), "Lokun": walk[:, -1]}
    path = save(pd.DataFrame(bars, pd.bdate_range("2024-01-01", periods=20)).to_csv())
    with pytest.raises(tf.InputError, match=r"low \(Lægst\) and a high \(Hæst\).*column="):
        tf.read_table(path)
    assert tf.read_table(path, column="Lokun").squeeze().tolist() == walk[:, -1].tolist()


def test_several_tables(save):
    path = save(f"{CLEAN}\nTwice as much\n{(TABLE * 2).to_csv()}")
    with pytest.warns(tf.TailfolioWarning, match="first of 2 tables.*table="):
        assert_table(tf.read_table(path))
    assert_table(tf.read_table(path, table=2), TABLE * 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows of numbers"),
        (CLEAN.replace("1020.5", "about 1020"), "Line 3, column 'AAA': 'about 1020'"),
        (CLEAN.replace("1020.5", "inf"), "not a finite number"),
        (CLEAN.replace("1010.5", "1,010.5"), "Line 2 has 4 cells"),
        (CLEAN.replace("1020.5", '"1020,5"'), "decimal mark"),
        (CLEAN.replace("1020.5", "10%"), "no percent sign"),
        (CLEAN.replace("1010.5", '"1010.5'), "quotation mark"),
        (CLEAN.replace(".5,", ".5k,"), "'1010.5k'"),
        (CLEAN.replace("NA", "AAA"), "Repeated in the header: AAA"),
        (CLEAN.replace("NA", ""), "Column 3 holds numbers but has no name"),
        (CLEAN + "2024-01-16,1.5,2.5\n", "Repeated dates with different values: 2024-01-16"),
        ("Date,Close,Close.1\n" + BODY, "Several columns"),
        ("S,A,B\nT1,1.5,2.5\nT2,oops,oops\nT3,1.5,2.5\nT4,1.5,2.5\n", "Line 3, column 'A'"),
        ("S,A,B\nT1,oops,oops\nT2,1.5,2.5\nT3,1.5,2.5\n", "Line 2, column 'A'"),
        ("A,B\n1.5,2.5\noops,oops\n1.5,2.5\n", "Line 3 holds text"),
        (CLEAN + "today,1.5,2.5\n", "Line 5 has 'today'"),
        (LONG.assign(value=1.5, x=2.5).rename(columns={"value": "y"}).to_csv(), "column="),
        (LONG.to_csv(index=False) + "2024-01-12,AAA,3.5\n", "AAA has different values"),
        ("<!DOCTYPE html><html>", "web page"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (zipped(a=CLEAN, b=CLEAN), "2 files"),
        (b"PAR1 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", r"\.xls"),
    ],
    ids=lambda value: value if len(value) < 30 and isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(save, content, message):
    with pytest.raises(tf.InputError, match=f"data.csv: .*{message}"):
        tf.read_table(save(content))


def test_a_missing_file_offers_the_nearest(save):
    with pytest.raises(tf.InputError, match=r"no file.*Did you mean 'data.csv'"):
        tf.read_table(save(CLEAN).with_name("date.csv"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + BODY, "Repeated dates"),
        (CLEAN.replace(",\n", "\n"), "Line 3 has fewer cells"),
        (TABLE.iloc[[1, 0, 2]].to_csv(), "out of order"),
    ],
)
def test_doubts_about_rows(save, text, message):
    with pytest.warns(tf.TailfolioWarning, match=message):
        assert_table(tf.read_table(save(text)))


def test_size_limits(save):
    blanks = b" " * 51_000_000
    for content in (
        gzip.compress(blanks, 1),
        zipped(**{"[Content_Types].xml": "", "xl/sharedStrings.xml": blanks}),
        "1," * 50_001,
        "1," * 40_000 + "\n1" * 1_000,
    ):
        with pytest.raises(tf.InputError, match="limit"):
            tf.read_table(save(content))


@pytest.fixture(scope="module")
def large():
    values = np.random.default_rng(0).normal(0, 0.01, (4_000, 16))
    return pd.DataFrame(values, pd.bdate_range("2000-01-03", periods=4_000)).add_prefix("A")


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}])
def test_a_large_tidy_file_is_not_read_cell_by_cell(save, large, monkeypatch, style):
    monkeypatch.delattr(loading, "text_grid")
    found = tf.read_table(save("A title\n\n" + large.to_csv(**style)))
    np.testing.assert_allclose(found, large, atol=1e-15)
    assert list(found.index) == list(large.index)


@pytest.mark.parametrize("header", ['"Trade\ndate"', "Date"])
def test_a_large_file_loses_no_row_to_its_header(save, large, header):
    text = large.rename_axis("Date").to_csv().replace("Date", header, 1)
    np.testing.assert_allclose(tf.read_table(save(text)), large, atol=1e-15)


@pytest.mark.parametrize("title", ["", "\ufeff", "A title\r", "Téléchargé\r"])
@pytest.mark.parametrize("ending", ["\r", "\n", "\r\n"])
def test_a_large_file_starts_at_its_first_row_whatever_ends_its_lines(save, large, title, ending):
    coded = large.set_axis(range(7201, 7217), axis=1)
    text = title + coded.to_csv(index=False, lineterminator=ending)
    np.testing.assert_allclose(tf.read_table(save(text.encode())), large, atol=1e-15)


def with_one_cell(table, cell, dated):
    lines = table.to_csv(index=dated).splitlines()
    lines[2_000] = f"{lines[2_000].rpartition(',')[0]},{cell}"
    return "\n".join(lines)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("cell", ["oops", "inf", "1,5", "True", "1_0"])
def test_a_large_file_keeps_its_checks(save, large, cell, dated):
    with pytest.raises(tf.InputError, match="Line 2001"):
        tf.read_table(save(with_one_cell(large, cell, dated)))


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    ("cell", "value"), [(" 0.5", 0.5), (' "0.5"', 0.5), ("NA", np.nan), (" NA", np.nan)]
)
def test_one_odd_number_deep_in_a_large_file(save, large, cell, value, dated):
    expected = large.to_numpy(copy=True)
    expected[1_999, -1] = value
    found = tf.read_table(save(with_one_cell(large, cell, dated)))
    np.testing.assert_allclose(found, expected, atol=1e-15)


def test_the_ticker_na_is_no_gap_in_a_large_file(save, large):
    wide = large.rename(columns={"A3": "NA"}).rename_axis(index="Date", columns="Ticker")
    found = tf.read_table(save(wide.stack().to_frame("Return").to_csv()))
    np.testing.assert_allclose(found["NA"], large["A3"], atol=1e-15)


@pytest.mark.parametrize("order", [["Date", "Ticker"], ["Ticker", "Date"]])
def test_a_large_long_file_keeps_codes_and_merges_spellings(save, large, monkeypatch, order):
    monkeypatch.delattr(loading, "text_grid")
    wide = large.rename(columns={"A0": "0700", "A1": "1e3"}).rename_axis("Date")
    long = wide.melt(var_name="Ticker", value_name="Return", ignore_index=False).reset_index()
    long.loc[long.index[-100:], "Ticker"] = "a15 "
    found = tf.read_table(save(long.sort_values(order).to_csv(index=False)))
    assert sorted(found.columns) == sorted(wide.columns)
    np.testing.assert_allclose(found[wide.columns], wide, atol=1e-15)


def test_a_large_web_page_is_no_table(save, large):
    with pytest.raises(tf.InputError, match="web page"):
        tf.read_table(save("<html><pre>\n" + large.to_csv()))


@pytest.mark.parametrize(
    ("line", "aside"), [(40_000, "# checked, 2"), (80_001, "\nCompiled by the vendor, 2024")]
)
def test_a_remark_in_a_large_file_is_no_scenario(save, line, aside):
    lines = ["Scenario,A", *(f"Path {count},0.25" for count in range(80_000))]
    lines.insert(line, aside)
    assert tf.read_table(save("\n".join(lines)))["A"].tolist() == [0.25] * 80_000


def test_a_large_file_loses_its_total(save, large):
    text = large.set_axis([f"T{row}" for row in range(len(large))]).to_csv() + "Total" + ",1" * 16
    assert len(tf.read_table(save(text))) == len(large)


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("2024-01-21 20:00:00", "2024-01-21 20:00:00"),
        ("2024-01-21 20:00:00.5", "2024-01-21 20:00:00.5"),
        ("2024-01-21 20:00", "2024-01-21 20:00:00"),
        ("2024-02-31 20:00:00", None),
        ("now", None),
        ("NA", None),
        ("", None),
    ],
)
def test_one_odd_date_deep_in_a_large_file(save, written, read):
    minutes = pd.date_range("2024-01-01", periods=45_000, freq="min", name="Time")
    text = pd.DataFrame({"A": 0.25}, minutes).to_csv().replace("2024-01-21 20:00:00", written)
    if read is None:
        with pytest.raises(tf.InputError, match="Line 30002"):
            tf.read_table(save(text))
    else:
        assert tf.read_table(save(text)).index[30_000] == pd.Timestamp(read)


def european(table):
    text = (table * 1e5).to_csv(sep=";", float_format="{:,.12f}".format, date_format="%d,%m,%Y")
    return text.translate(str.maketrans(",.", ".,"))


def test_grouped_thousands_are_not_read_cell_by_cell(save, large, monkeypatch):
    monkeypatch.delattr(loading, "text_grid")
    np.testing.assert_allclose(tf.read_table(save(european(large))), large * 1e5, atol=1e-11)


@pytest.mark.parametrize("cell", ["1.5", "0.123", "1234.567", "1,234.567", "1.2345"])
def test_a_stray_thousands_mark_deep_in_a_large_file(save, large, cell):
    lines = european(large).splitlines()
    lines[2_000] = f"{lines[2_000].rpartition(';')[0]};{cell}"
    with pytest.raises(tf.InputError, match="Line 2001"):
        tf.read_table(save("\n".join(lines)))


@pytest.mark.parametrize("separator", ",;\t|")
def test_prose_and_spaced_names_do_not_hide_the_separator(save, separator):
    table = TABLE[:1].set_axis(["US Big Cap Fund", "Acme, Inc"], axis=1)
    rows = table.to_csv(sep=separator, date_format="%b %d, %Y")
    text = f"My funds, in euro; as of 28 March 2024\n\n{rows}\nAll rights are reserved by us\n"
    assert_table(tf.read_table(save(text)), table)


@pytest.mark.parametrize("separator", ";\t|")
@pytest.mark.parametrize("above", ["", "Prices\n", "My funds, in euro; as of 28 March 2024\n\n"])
def test_amounts_in_euro_are_not_parted_at_their_commas(save, separator, above):
    rows = "L'Oréal;S&P 500;Gold\n" + "42,83 €;-1,07 €;52,93 €\n" * 10
    found = tf.read_table(save(above + rows.replace(";", separator)))
    expected = {"L'Oréal": [42.83] * 10, "S&P 500": [-1.07] * 10, "Gold": [52.93] * 10}
    assert found.to_dict("list") == expected


@pytest.mark.parametrize("tickers", [["NA"], ["NA", "0700", "S&P 500"], ["7203", "6758", "BRK.B"]])
def test_tickers_that_look_like_numbers_or_gaps(save, tickers):
    rows = "".join(f"2024-01-{day},{name},{day}0\n" for day in range(10, 22) for name in tickers)
    found = tf.read_table(save("Date,Ticker,Close\n" + rows))
    assert found.to_dict("list") == {name: list(range(100, 220, 10)) for name in tickers}


@pytest.mark.parametrize("indent", ["", ","])
def test_codes_head_their_columns_below_an_exports_details(save, indent):
    rows = "".join(f"{indent}{line}\n" for line in CLEAN.replace("AAA", "7203").splitlines())
    found = tf.read_table(save(f"Account,12345\nCurrency,USD\n\n{rows}"))
    assert_table(found, TABLE.rename(columns={"AAA": "7203"}))


@pytest.mark.parametrize("ending", ["", "\t", ";"])
@pytest.mark.parametrize("above", ["", "Export\n", "# downloaded 2024-03-28\n"])
def test_one_column_whose_name_has_digits(save, above, ending):
    rows = "S&P 500\n49,07\n47,43\n".replace("\n", ending + "\n")
    assert tf.read_table(save(above + rows)).to_dict("list") == {"S&P 500": [49.07, 47.43]}


@pytest.mark.parametrize("separator", [",", ";", "; ", "| "])
@pytest.mark.parametrize("note", ["Source: a vendor, 2024", "It is no guide, and may mislead."])
def test_a_note_is_no_group(save, separator, note):
    energy = "Oil" if separator == "," else "Oil, Gas, and Fuels"
    groups = {"XOM": energy, "BP": energy, "KO": "Drinks"}
    rows = "".join(f"{name}{separator}{group}\n" for name, group in groups.items())
    assert tf.read_groups(save(f"Asset{separator}Group\n{rows}\n{note}\n")) == groups


@pytest.mark.parametrize("separator", ",;")
def test_a_sentence_is_no_header(save, separator):
    rows = TABLE.rename(columns={"AAA": "7203"}).to_csv(sep=separator)
    found = tf.read_table(save(f"My funds, in euro; as of 28 March 2024\n\n{rows}"))
    assert_table(found, TABLE.rename(columns={"AAA": "7203"}))


@pytest.mark.parametrize("amount", ["£{}", "{}\xa0€"])
@pytest.mark.parametrize("name", ["L'Oréal", "Société Générale"])
def test_the_signs_of_currencies_in_the_western_code_page(save, amount, name):
    text = f"{name};B\n{amount.format('88,35')};{amount.format('960,39')}\n"
    with pytest.warns(tf.TailfolioWarning, match="Guessed the encoding"):
        found = tf.read_table(save(text, encoding="cp1252"))
    assert found.to_dict("list") == {name: [88.35], "B": [960.39]}


def test_one_column_with_decimal_commas_and_a_note(save):
    found = tf.read_table(save("A\n12,5\n13,7\n\nSource: a vendor of data\n"))
    assert found["A"].tolist() == [12.5, 13.7]


NOTE = "\nSource: a vendor of data, 2024\nAll rights are reserved by the owner\n"


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("note", [NOTE, "\nCompiled by the vendor, 2024\n"])
@pytest.mark.parametrize("values", [{"A": 12.5}, {"US Big Cap": 12.5, "B": 13.5}])
def test_a_dated_note_is_no_asset(save, separator, note, values):
    rows = "".join(f"{name}{separator}{value}\n" for name, value in values.items())
    assert tf.read_values(save(rows + note)).to_dict() == values


def test_shares_that_look_like_a_year_are_no_note(save):
    found = tf.read_values(save("Big Fund, 100\n\nTotal Bond Fund, 2020\n"))
    assert found.to_dict() == {"Big Fund": 100, "Total Bond Fund": 2020}


@pytest.mark.parametrize(
    "text",
    ["Acme, Inc\n12.5\n13.7\n", '"Acme, Inc"\n12,5\n13,7\n', '"Acme, Inc"\n"12,5"\n"13,7"\n'],
)
def test_one_column_with_a_comma_in_its_name(save, text):
    assert tf.read_table(save(text + NOTE)).to_dict("list") == {"Acme, Inc": [12.5, 13.7]}


def test_one_column_that_may_be_two(save):
    with pytest.warns(tf.TailfolioWarning, match="put quotation marks round it"):
        assert list(tf.read_table(save("Acme, Inc\n12,5\n13,7\n"))) == ["Acme", "Inc"]


def test_a_large_file_with_the_time_in_a_column_of_its_own(save):
    minutes = pd.date_range("2024-01-01", periods=50_000, freq="min")
    rows = "".join(f"{m.replace('T', ',')},0.25\n" for m in minutes.to_numpy("M8[m]").astype(str))
    found = tf.read_table(save("Date,Time,A\n" + rows))
    assert list(found) == ["A"]
    assert (found.index == minutes).all()
