"""An option either does its job or is refused, and advice that names one can be followed."""

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

from .test_layouts import PRICES, RETURNS

pytestmark = pytest.mark.filterwarnings("error")

WRITERS = {
    "csv": PRICES.to_csv,
    "xlsx": PRICES.to_excel,
    "parquet": PRICES.to_parquet,
    "npy": lambda path: np.save(path, PRICES.to_numpy()),
}
VALUES = {"sheet": 1, "encoding": "utf-8", "table": 1, "dayfirst": True, "decimal": "."}
VALUES |= {"column": "A", "probability": "A"}


@pytest.mark.parametrize(
    ("suffix", "option"),
    [("csv", "sheet"), ("xlsx", "encoding")]
    + [("parquet", option) for option in ("sheet", "encoding", "table")]
    + [("npy", option) for option in VALUES],
)
def test_an_option_that_cannot_apply(tmp_path, suffix, option):
    WRITERS[suffix](path := tmp_path / f"prices.{suffix}")
    with pytest.raises(tf.InputError, match="cannot apply") as caught:
        tf.read_table(path, **{option: VALUES[option]})
    assert caught.value.argument == option


@pytest.mark.parametrize("read", [tf.read_values, tf.read_groups, tf.read_limits])
def test_a_sheet_of_a_text_file_or_a_frame(save, read):
    for source in save("A,1\n"), pd.DataFrame({"asset": ["A"], "weight": [1]}):
        with pytest.raises(tf.InputError, match="'sheet' cannot apply"):
            read(source, sheet="May")


def test_options_about_dates_and_returns_need_some(save):
    with pytest.raises(tf.InputError, match="'dayfirst' cannot apply"):
        tf.read_table(save("A,B\n0.1,0.2\n"), dayfirst=True)
    with pytest.raises(tf.InputError, match="'unit' cannot apply to these prices"):
        tf.read_scenarios(save(PRICES.to_csv()), unit="decimal")


def test_an_option_may_serve_only_some_of_the_files(tmp_path):
    PRICES[["A"]].to_csv(tmp_path / "a.csv")
    PRICES[["B"]].to_excel(tmp_path / "b.xlsx")
    assert list(tf.read_table(tmp_path, sheet=1, encoding="utf-8")) == ["A", "B"]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(("cp1252", name) for name in ("L'Oréal", "Moët", "Citroën", "BMW Stämme")),
        ("cp932", "トヨタ"),
        ("cp949", "삼성전자"),
        ("big5hkscs", "台積電"),
    ],
)
def test_a_foreign_name_that_recurs_keeps_its_spelling(save, encoding, name):
    rows = "".join(f"2024-01-{day},{name},1.5\n2024-01-{day},A,2.5\n" for day in range(10, 30))
    with pytest.warns(tf.TailfolioWarning, match="Guessed the encoding"):
        found = tf.read_table(save("Date,Name,Close\n" + rows, encoding=encoding))
    assert list(found) == [name, "A"]


def test_encodings(save):
    path = save(PRICES.rename(columns={"A": "Ελλάδα"}).to_csv(), encoding="cp1253")
    assert list(tf.read_table(path, encoding="cp1253")) == ["Ελλάδα", "B"]
    for wrong, message in ("utf-8", "not text in utf-8"), ("greekish", "Unknown encoding"):
        with pytest.raises(tf.InputError, match=message):
            tf.read_table(path, encoding=wrong)
    titled = save("Cours de clôture\n" + PRICES.to_csv(), encoding="cp1252")
    assert "encoding guessed as cp1252" in tf.read_scenarios(titled).description
    assert list(tf.read_table(save("BMW,Nestlé\n0.1,0.2\n"))) == ["BMW", "Nestlé"]
    unmarked = save("Газпром;Сбербанк\r\n0.1;0.2\r\n", encoding="utf-16-le")
    assert list(tf.read_table(unmarked)) == ["Газпром", "Сбербанк"]


@pytest.mark.parametrize("cell", ["NaN", "n/a", "NA", "null"])
def test_a_limit_that_may_be_a_failed_lookup(save, cell):
    text = "name,target,lower,upper\ncap,A,{},0.3\n"
    with pytest.warns(tf.TailfolioWarning, match=f"Line 2, column 'lower': '{cell}'"):
        assert tf.read_limits(save(text.format(cell)))["cap"].lower == -np.inf
    assert tf.read_limits(save(text.format("")))["cap"].upper == 0.3


def test_the_close_of_candles_without_a_header(save):
    walk = 100 + np.random.default_rng(0).normal(size=(60, 8)).cumsum().reshape(60, 8)
    bars = pd.DataFrame(np.c_[walk[:, 0], walk.max(1), walk.min(1), walk[:, -1]], PRICES.index)
    path = save(bars.to_csv(header=False))
    with pytest.raises(tf.InputError, match=r"low \(2\) and a high \(1\).*column="):
        tf.read_table(path)
    for column in 3, "3":
        assert tf.read_table(path, column=column)["data"].tolist() == walk[:, -1].tolist()


@pytest.mark.parametrize(
    "notes", [["5.25-5.50", "5.00-5.25"] * 30, ["3M"] * 60, ["2024Q1"] * 60, ["held"] * 59 + ["2"]]
)
def test_a_column_of_text_beside_the_numbers(save, notes):
    assert list(tf.read_table(save(PRICES.assign(Target=notes).to_csv()))) == ["A", "B"]


def test_a_column_of_spoilt_numbers_can_be_left_out(save):
    path = save(PRICES.assign(Traded=[f"{n}.5M" for n in range(60)]).to_csv())
    with pytest.raises(tf.InputError, match=r"'Traded'.*assets="):
        tf.read_table(path)
    assert list(tf.read_table(path, assets=["A", "B"])) == ["A", "B"]
    problem = save('format = 1\n[data]\nfile = "data.csv"\nexclude = ["Traded"]\n', "p.toml")
    assert list(tf.load_problem(problem).assets) == ["A", "B"]


@pytest.mark.parametrize("layout", ["log_{}", "{} (log)", "ln({})", "Log{}", "{} log return"])
def test_headings_that_say_log(save, layout):
    market = tf.read_scenarios(save(RETURNS.rename(columns=layout.format).to_csv()))
    np.testing.assert_allclose(market.values, np.expm1(RETURNS))


@pytest.mark.parametrize(
    ("table", "names"),
    [(RETURNS, ["logaaa", "logbbb"]), (RETURNS, ["A", "log B"]), (PRICES, ["log A", "log B"])],
)
def test_headings_that_may_say_log(save, table, names):
    with pytest.raises(tf.InputError, match=r"logarithms.*kind="):
        tf.read_scenarios(save(table.set_axis(names, axis=1).to_csv()))


@pytest.mark.parametrize("names", [["Logitech", "LOG"], ["VOD LN", "BP LN"]])
def test_names_that_only_look_like_log(save, names):
    table = RETURNS.set_axis(names, axis=1).assign(KO=RETURNS["A"])
    np.testing.assert_allclose(tf.read_scenarios(save(table.to_csv())).values, table)


def test_a_nul_byte_is_named(save):
    with pytest.raises(tf.InputError, match="Line 2 has a NUL"):
        tf.read_values(save("asset,weight\nNestlé\0,0.5\nBBB,0.5\n"))


def test_a_problem_file_in_decomposed_unicode(save):
    save(PRICES.rename(columns={"A": "Nestl\xe9"}).to_csv())
    text = 'format = 1\nholdings = { "Nestle\u0301" = 1 }\ndata = "data.csv"\n'
    problem = tf.load_problem(
        save(text + "[limits]\ncap = \"Weight('Nestle\u0301') <= 0.4\"", "p.toml")
    )
    assert problem.holdings["Nestl\xe9"] == 1
    assert problem.constraints["cap"] == (tf.Weight(["Nestl\xe9"]) <= 0.4)
