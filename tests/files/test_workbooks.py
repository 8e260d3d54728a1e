import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

import tailfolio as tf

pytestmark = pytest.mark.filterwarnings("error")


def workbook(tmp_path, rows, layout="General", epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = layout
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def with_results(path, result, calculated):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            filled = text.replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            filled = filled.replace("<v></v>", f"<v>{result}</v>")
            archive.writestr(
                name, filled.replace('fullCalcOnLoad="1"', "") if calculated else filled
            )
    return path


@pytest.mark.parametrize(
    ("layout", "value"),
    [("0.0%", 60), ('0.0"%"', 0.6), ("0.0\\%", 0.6), ("0.00_%", 60), ("0*%", 60), ('0" x"', 60)],
)
def test_a_number_means_what_its_format_shows(tmp_path, layout, value):
    path = workbook(tmp_path, [["Date", "A"], ["2024-01-02", 60]], layout)
    assert tf.read_table(path).iloc[0, 0] == value


def test_padding_is_no_percent_sign(tmp_path):
    rows = [["Date", "A"], ["2024-01-02", 2.45], ["2024-01-03", -1.5]]
    market = tf.read_scenarios(workbook(tmp_path, rows, "0.00_%"), "returns", "percent")
    assert market.values[0, 0] == pytest.approx(0.0245)


BLEND = [["Date", "A", "Blend"], ["2024-01-02", 0.1, "=B2/2"], ["2024-01-03", 0.2, "=B3/2"]]


def test_formulas_that_were_never_calculated(tmp_path):
    path = workbook(tmp_path, BLEND)
    with pytest.raises(tf.InputError, match=r"Line 2, column 'Blend'.*never calculated"):
        tf.read_table(path)
    assert tf.read_table(path, assets=["A"])["A"].tolist() == [0.1, 0.2]
    with pytest.raises(tf.InputError, match="never calculated"):
        tf.read_table(with_results(path, 0, calculated=False))


@pytest.mark.parametrize("result", [0, 0.05])
def test_formulas_that_were_calculated(tmp_path, result):
    path = with_results(workbook(tmp_path, BLEND), result, calculated=True)
    assert tf.read_table(path)["Blend"].tolist() == [result, result]


def test_an_uncalculated_limit_is_refused_and_a_total_is_not(tmp_path):
    rows = [["name", "target", "lower", "upper"], ["cap", "A", 0, "=1/4"]]
    with pytest.raises(tf.InputError, match=r"'upper'.*never calculated"):
        tf.read_limits(workbook(tmp_path, rows))
    rows = [["Asset", "Weight"], ["A", 0.4], ["B", 0.6], ["Total", "=B2+B3"]]
    assert tf.read_values(workbook(tmp_path, rows)).to_dict() == {"A": 0.4, "B": 0.6}


def test_days_that_count_from_1904(tmp_path):
    path = workbook(tmp_path, [["Date", "A"], [43831, 1.5], [43832, 1.6]], epoch=MAC_EPOCH)
    assert tf.read_table(path).index[0] == pd.Timestamp("1904-01-01") + pd.Timedelta(days=43831)


@pytest.mark.parametrize("euro", ["#,##0.00 [$€-407]", '0.00 "€"', "[$EUR] 0.00"])
def test_a_format_tells_the_currency(tmp_path, euro):
    path = workbook(tmp_path, [["Asset", "Value"], ["A", 1.234], ["B", -20]], euro)
    assert tf.read_values(path).to_dict() == {"A": 1.234, "B": -20}
    book = openpyxl.load_workbook(path)
    book.active["B2"].number_format = '"$"#,##0.00'
    book.save(path)
    with pytest.raises(tf.InputError, match="currencies: USD, EUR"):
        tf.read_values(path)
