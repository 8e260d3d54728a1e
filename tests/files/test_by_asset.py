import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tailfolio.files.records import read_records
from tailfolio.safe_text import csv_cell

pytestmark = pytest.mark.filterwarnings("error")

ROWS = "NA,0.5\n0700,0.62\nTRUE,-0.12\n"
WEIGHTS = {"NA": 0.5, "0700": 0.62, "TRUE": -0.12}


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "asset,weight\n" + ROWS,
        "Bréf,Vægi\n" + ROWS,
        ",0\n" + ROWS,
        "My portfolio\n\n" + ROWS + "\nAs of last Friday\n",
        "Account,12345\nName,Pension\n\nTicker,Weight\n" + ROWS + "Total,1.00\n",
        "Weight;Ticker\n50%;NA\n62,0 %;0700\n(12%);TRUE\n",
        "Asset,Weight (%)\nNA,50\n0700,62\nTRUE,-12\n,100\n",
        "NA,0700,TRUE\n0.5,0.62,-0.12\n",
        "Date,NA,0700,TRUE\n2024-01-02,0.5,0.62,-0.12\n",
        ",asset,weight\n0,NA,0.5\n1,0700,0.62\n2,TRUE,-0.12\n",
        "Asset,2025\n" + ROWS,
        "Asset,Forecast 2025 %\nNA,50\n0700,62\nTRUE,-12\n",
        "Weights in %\n\nAsset,Weight\nNA,50\n0700,62\nTRUE,-12\n",
        "Asset,Weight (bps)\nNA,5000\n0700,6200\nTRUE,-1200\n",
        "Asset,Side,Weight\nNA,Long,0.5\n0700,Long,0.62\nTRUE,Short,-0.12\n",
        ",NA,0700,TRUE\nweight,0.5,0.62,-0.12\n",
    ],
)
def test_values(save, text):
    assert tf.read_values(save(text)).to_dict() == WEIGHTS


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("7203,100\n6758,200\n", {"7203": 100, "6758": 200}),
        ("A,B\n0.4,0.6\n", {"A": 0.4, "B": 0.6}),
        ("asset,weight\nA,1\n", {"A": 1}),
        (",weight\nA,1\n", {"A": 1}),
        ("A,1\n", {"A": 1}),
        ("DAY,KO\n0.6,0.4\n", {"DAY": 0.6, "KO": 0.4}),
        ("Stock,Bond\n60,40\n", {"Stock": 60, "Bond": 40}),
        ("In percent\nasset,price return\nA,50\nB,25\n", {"A": 0.5, "B": 0.25}),
        ("code,shares\n7203,100\n", {"7203": 100}),
        ("Percent Plus Fund\nasset,shares\nA,600\nB,400\n", {"A": 600, "B": 400}),
        ("A,0.5\nTOTAL,0.5\n", {"A": 0.5, "TOTAL": 0.5}),
    ],
)
def test_small_files_of_values(save, text, values):
    assert tf.read_values(save(text)).to_dict() == values


def test_two_rows_of_codes_are_two_assets(save):
    path = save("Kóði,Fjöldi,Verð\n7203,100,2500\n6758,200,13000\n")
    assert tf.read_values(path, "Fjöldi").to_dict() == {"7203": 100, "6758": 200}


@pytest.mark.parametrize(
    "text",
    ["Axa,0.5\nEngie,0.3\nTotal,0.2\n", "Shell,0.6\nTotal,0.4\n", "A,0.25\nB,0.25\nMAX,0.5\n"],
)
def test_a_total_may_be_an_asset(save, text):
    with pytest.warns(tf.TailfolioWarning, match="If it is an asset"):
        tf.read_values(save(text))


def test_min_and_max_are_limits(save):
    found = limits(save("name,target,Min,Max weight\ncap,A,0.1,0.3\n"))
    assert found[["lower", "upper"]].to_numpy().tolist() == [[0.1, 0.3]]


def test_a_brokers_table(save):
    path = save(
        'Description,Symbol,Quantity,Price\nAcme Inc,ACM,"1,200",$18.50\nBolt,BLT,(30),$7.25\n'
        "Total,,,\n"
    )
    assert tf.read_values(path, "quantity").to_dict() == {"ACM": 1200, "BLT": -30}
    with pytest.raises(tf.InputError, match=r"Quantity, Price.*column="):
        tf.read_values(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS + "NA,0.1\n", "Repeated in the assets: NA"),
        (ROWS + "X,\n", "no number for X"),
        (ROWS + "Long Term Bonds,\n", "no number for Long Term Bonds"),
        ("X,\n" + ROWS, "no number for X"),
        ("X,n/a\n" + ROWS, "no number for X"),
        ("asset,weight\nX,lots\n" + ROWS, "Line 2, column 'weight': 'lots'"),
        ("A,B,C\n,0.5,0.5\n", "no number for A"),
        ("asset,weight\nA,60%\nB,40\n", "no percent sign"),
        ("asset,weight %\n" + ROWS, "sum to 1"),
        ("asset,shares\nA,1,200\nB,30\n", "Line 2 has 3 cells"),
        ("Asset,Side,Shares\nA,Long,100\nB,Short,50\n", "Line 3 is marked 'Short'"),
        ("Asset,Side,Shares\nA,Buy,100\nB,Short Sale,50\n", "Line 3 is marked 'Short Sale'"),
        ("Fees in bps\n\nasset,weight\n" + ROWS, "sum to 1"),
        ("Date,A\n2024-01-02,1.5\n2024-01-03,1.6\n", "history"),
    ],
)
def test_refused_values(save, text, message):
    with pytest.raises(tf.InputError, match=message):
        tf.read_values(save(text))


@pytest.mark.parametrize(
    "text",
    [
        "NA,Banks\n0700,Tech\nX,Tech\n",
        "Sectors\n\nTicker;Sector\nNA;Banks\n0700;Tech\nX;TECH\nY;\n",
        "ETF,Benchmark\nNA,Banks\n0700,Tech\nX,Tech\n",
        "Name,Symbol,Industry\nNational,NA,Banks\nTen,0700,Tech\nEx,X,Tech\n",
    ],
)
def test_groups(save, text):
    assert tf.read_groups(save(text)) == {"NA": "Banks", "0700": "Tech", "X": "Tech"}


@pytest.mark.parametrize(
    "groups",
    [
        {"VTV": "Value", "VUG": "Growth", "IWD": "Value"},
        {"VTI": "Stock", "BND": "Bond"},
        {"Stock": "Equity", "Bond": "Income", "Property": "Equity"},
        {"Apple": "Stock", "Gilt": "Bond", "Shell": "Stock"},
    ],
)
def test_a_group_named_like_a_heading_is_no_header(save, groups):
    assert tf.read_groups(save("".join(f"{a},{g}\n" for a, g in groups.items()))) == groups


def limits(source):
    return read_records(source, ["name", "target"], ["lower", "upper"], ["lower", "upper"])


def test_records_from_a_file_or_a_frame(save):
    path = save("Mandate\n\nUPPER;Name;Target;Why\n2,5%;cap;0700;x\n;free;NA;\n\nSigned: me\n")
    frame = pd.DataFrame(
        {"Name": ["cap", "free"], "target": ["0700", "NA"], "upper": ["2.5%", None]}
    )
    for found in limits(path), limits(frame), limits(frame.set_index("Name")):
        assert found[["name", "target"]].to_numpy().tolist() == [["cap", "0700"], ["free", "NA"]]
        np.testing.assert_array_equal(found[["lower", "upper"]], [[np.nan, 0.025], [np.nan] * 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,upper\ncap,0.1\n", "no column 'target'"),
        ("name,target,uper\ncap,A,0.1\n", "Is 'uper' meant"),
        ("name,target,upper,Upper\ncap,A,0.1,0.2\n", "two columns"),
        ("name,target,upper\ncap,A,#REF!\n", "spreadsheet error"),
    ],
)
def test_a_limit_is_never_lost_in_silence(save, text, message):
    with pytest.raises(tf.InputError, match=message):
        limits(save(text))


@pytest.mark.parametrize("header", ["Spółka;Branża", "Эмитент;Отрасль", "종목;업종"])
def test_a_groups_header_in_an_unknown_language(save, header):
    with pytest.warns(tf.TailfolioWarning, match="taken for a header"):
        groups = tf.read_groups(save(f"{header}\nPKO;Banki\nCDR;Gry\n"))
    assert groups == {"PKO": "Banki", "CDR": "Gry"}
    with pytest.warns(tf.TailfolioWarning, match="may be a header"):
        tf.read_groups(save(f"{header}\nPekao;Banki\nAlior;Banki\n"))


def test_names_that_were_guarded_for_a_spreadsheet_read_back(save):
    names = ["=A", "+B", "-C", "@D", "'=E", "'t Hart"]
    text = "asset,weight\n" + "".join(f"{csv_cell(name)},0.1\n" for name in names)
    assert tf.read_values(save(text)).index.tolist() == names


def test_a_second_sheet_of_holdings_is_pointed_out(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Read me": ["Weights by month"]}).to_excel(book, sheet_name="Notes")
        pd.Series({"A": 0.4, "B": 0.6}, name="weight").to_excel(book, sheet_name="May")
        pd.Series({"A": 0.7, "B": 0.3}, name="weight").to_excel(book, sheet_name="June")
    with pytest.warns(tf.TailfolioWarning, match="Read sheet 'May' of book.xlsx.* in 'June'"):
        assert tf.read_values(path).to_dict() == {"A": 0.4, "B": 0.6}
    assert tf.read_values(path, sheet="June").to_dict() == {"A": 0.7, "B": 0.3}


def test_a_column_of_numbers_does_not_name_its_own_assets(save):
    with pytest.raises(tf.InputError, match="No column other than 'Shares' names the assets"):
        tf.read_values(save("Shares,Price\n1200.5,51.22\n-300,19.39\n"), "Shares")


@pytest.mark.parametrize(
    "text",
    [
        "US equity: 50%\nAGG: 30%\nGLD: 20%\n",
        "US equity: 0,5\nAGG: 0,3\nGLD: 0,2\n",
        '"US equity" 50 %\nAGG 30 %\nGLD 20 %\n',
        "50%,US equity\n30%,AGG\n20%,GLD\n",
        "ticker,weight_pct\nUS equity,50\nAGG,30\nGLD,20\n",
        "Asset,31.12.2024\nUS equity,0.5\nAGG,0.3\nGLD,0.2\n",
    ],
)
def test_weights_as_they_are_typed(save, text):
    assert tf.read_values(save(text)).to_dict() == {"US equity": 0.5, "AGG": 0.3, "GLD": 0.2}


def test_groups_that_look_like_merged_cells(save):
    with pytest.warns(tf.TailfolioWarning, match="no group for MSFT, PG.*merged"):
        tf.read_groups(save("Ticker,Sector\nAAPL,Tech\nMSFT,\nKO,Staples\nPG,\n"))
