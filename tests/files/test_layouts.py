"""Layouts in which a wrong reading would look like a right one."""

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = np.random.default_rng(2)
DAYS = pd.bdate_range("2024-01-02", periods=60, name="Date")
MONTHS = pd.date_range("2015-01-31", periods=60, freq="ME", name="Date")
RETURNS = pd.DataFrame(RANDOM.normal(0, 0.012, (60, 2)), DAYS, ["A", "B"])
PRICES = (100 * (1 + RETURNS).cumprod()).round(2)
MONTHLY = PRICES.set_axis(MONTHS)
A, B, VOLUME = PRICES["A"], PRICES["B"], RANDOM.integers(10**6, 10**7, 60)


def undated(frame, **columns):
    return frame.assign(**columns).to_csv(index=False)


def assert_read(path, expected):
    found = tf.read_table(path)
    assert list(found.columns) == list(expected.columns)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected)


SECONDS = [int(day.timestamp()) for day in DAYS]
DAILY = {
    "parts": undated(PRICES, Year=DAYS.year, Month=DAYS.month, Day=DAYS.day),
    "last column": undated(PRICES, when=DAYS.strftime("%Y%m%d")),
    "unix time": undated(PRICES[::-1], ts=SECONDS[::-1]),
    "calendar": PRICES.assign(Y=DAYS.year, M=DAYS.month, W=DAYS.day_of_week + 1).to_csv(),
    "week of the year": PRICES.assign(W=DAYS.strftime("%V"), D=DAYS.strftime("%j")).to_csv(),
    "spreadsheet days": PRICES.assign(N=(DAYS - pd.Timestamp("1899-12-30")).days).to_csv(),
    "counter": PRICES.assign(Obs=range(1, 61)).to_csv(),
    "fund size": PRICES.assign(AUM=A * 1e6).to_csv(),
    "year first": PRICES.to_csv(date_format="%y-%b-%d"),
    "weekday after": PRICES.to_csv(date_format="%Y/%m/%d(月)"),
    "weekday before": PRICES.to_csv(date_format="Mo. %d.%m.%Y"),
    "compact with a time": PRICES.to_csv(date_format="%Y%m%d 16:00:00 GMT+0100"),
    "statistics": PRICES.to_csv() + "\nAnnualised,0.05,0.03\nSharpe,1.1,0.9\n",
    "currencies": PRICES.to_csv().replace("Date,A,B", "Code,A,B\nCurrency,U$,SF"),
    "across, with sectors": PRICES.T.assign(S="Tech").set_index("S", append=True).to_csv(),
}


@pytest.mark.parametrize("name", DAILY)
def test_daily(save, name):
    assert_read(save(DAILY[name]), PRICES)


@pytest.mark.parametrize(
    "text",
    [
        MONTHLY.to_csv(date_format="%d/%m/%y"),
        undated(MONTHLY, Year=MONTHS.year, Month=MONTHS.month),
        undated(MONTHLY, Year=MONTHS.year, Month=MONTHS.strftime("%b")),
    ],
    ids=range(3),
)
def test_monthly(save, text):
    assert_read(save(text), MONTHLY)


def test_year_ends_are_not_days_of_2031(save):
    years = PRICES[:4].set_axis(pd.date_range("2019-12-31", periods=4, freq="YE"))
    assert_read(save(years.to_csv(date_format="%d/%m/%y")), years)


def test_weeks_and_times_of_day(save):
    weekly = PRICES.set_axis(pd.date_range("2020-06-07", periods=60, freq="W"))
    assert_read(save(weekly[::-1].to_csv(date_format="%G-W%V")), weekly)
    minutes = PRICES.set_axis(pd.date_range("2024-01-15 12:30", periods=60, freq="min"))
    text = "Date,Time" + minutes.to_csv(date_format="%Y-%m-%d,%I:%M %p").replace('"', "")
    assert_read(save(text), minutes)


@pytest.mark.parametrize(
    "columns",
    [
        {"Close": B, "Dividend Adjusted Close": A},
        {"Close": B, "Close (adjusted)": A},
        {"Close": A, "Unadjusted Close": B, "Adj Factor": 1.5, "Open": B, "Low": B},
        {"4. close": B, "5. adjusted close": A, "6. volume": VOLUME},
        {"終値": B, "調整後終値": A},
        {"NAV": A, "Shares Outstanding": VOLUME, "Total Net Assets": A * VOLUME},
    ],
)
def test_the_column_of_values(save, columns):
    assert_read(save(pd.DataFrame(columns).to_csv(), "A.csv"), PRICES[["A"]])


def test_styles_are_assets(save):
    styles = pd.DataFrame({"Value": A, "Growth": B, "Low Vol": A + 1, "Dividend": B + 1})
    assert_read(save(styles.to_csv()), styles)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", "日付 トヨタ ソニー"),
        ("gbk", "日期 茅台 平安银行"),
        ("cp949", "날짜 삼성 현대"),
        ("cp1251", "Дата Сбербанк Газпром"),
        ("cp1250", "Date Łódź Śnieżka"),
        ("cp1252", "Päivä Nestlé Ação"),
    ],
)
def test_code_pages(save, encoding, names):
    date, *assets = names.split()
    named = PRICES.set_axis(assets, axis=1).rename_axis(date)
    path = save(named.to_csv(), encoding=encoding)
    with pytest.warns(tf.TailfolioWarning, match=f"Guessed the encoding .* {assets[0]}"):
        assert_read(path, named)
    assert list(tf.read_table(path, encoding=encoding)) == assets


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PRICES.rename(columns={"A": "Газпром"}).to_csv().encode("cp1251"), "encoding"),
        ((PRICES / 25).round(2).to_csv(), "yields"),
        ((PRICES / 23).set_axis(["2 Yr", "10 Yr"], axis=1).to_csv(), "yields"),
        ((PRICES / PRICES.iloc[30] - 1).to_csv(), "cumulative"),
        (PRICES.assign(ACVOL=VOLUME).to_csv(), "to and fro.*ACVOL"),
        (RETURNS.assign(**{"C (%)": RETURNS["A"] * 5}).to_csv(), r"C \(%\) may be in percent"),
        (PRICES.asfreq("D").ffill().to_csv(), "Weekends are filled in"),
        (pd.DataFrame({"Close": A, "Total Return Index": B}).to_csv(), "leave out dividends"),
        (RETURNS.set_axis(["Value", "Dividend"], axis=1).to_csv(), "Left out the columns Dividend"),
        ("Case,A,B\nBad,-0.2,0.03\nGood,0.2,0.01\nAverage,0.05,0.02\n", "If it is a scenario"),
        (PRICES.assign(Close=A).to_csv(), "Left out the columns A, B"),
        (
            pd.concat([RETURNS.add_suffix(f" {n}") for n in ("Low", "Mid")], axis=1).to_csv(),
            "Left out the columns A Low, B Low",
        ),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_doubts_are_said_aloud(save, content, message):
    with pytest.warns(tf.TailfolioWarning, match=message):
        tf.read_scenarios(save(content))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PRICES.to_csv(date_format="%d%m%Y"), "as a date"),
        (PRICES.set_axis(["Bid", "Ask"], axis=1).to_csv(), "column="),
        (PRICES.assign(tic="X").to_csv(), "column="),
        ("Ticker,2022,2023\nA,1.5%,-2%\nB,3%,4%\nC,-1%,2%\n", "turn the table over"),
        ("Fund,2022,2023\nA,1.5%,-2%\nB,3%,4%\nC,-1%,2%\n", "turn the table over"),
        (
            pd.DataFrame(np.eye(12) / 9, range(2000, 2012), MONTHS[:12].strftime("%b")).to_csv(),
            "columns are months",
        ),
    ],
    ids=range(6),
)
def test_refusals(save, text, message):
    with pytest.raises(tf.InputError, match=message):
        tf.read_scenarios(save(text))


def test_statistics_under_numbered_scenarios(save):
    text = RETURNS.set_axis([f"S{row}" for row in range(60)]).to_csv()
    market = tf.read_scenarios(save(text + "Mean,0.05,0.03\nRisk,0.1,0.09\n"))
    np.testing.assert_allclose(market.values, RETURNS)


@pytest.mark.parametrize(
    ("start", "step", "layout", "dayfirst"),
    [
        ("2024-01-01", "MS", "%d-%b-%y", None),
        ("2024-01-01", "MS", "%d/%m/%y", True),
        ("2024-01-01", "MS", "%y/%m/%d", None),
        ("2024-01-08", "B", "%y/%m/%d", None),
        ("2010-01-01", "YS", "%d/%m/%y", True),
    ],
)
def test_years_of_two_digits(save, start, step, layout, dayfirst):
    dates = pd.date_range(start, periods=12, freq=step)
    path = save(PRICES[:12].set_axis(dates).to_csv(date_format=layout))
    assert list(tf.read_table(path, dayfirst=dayfirst).index) == list(dates)


def test_years_running_or_days_running_is_asked(save):
    with pytest.raises(tf.InputError, match="year comes first or last"):
        tf.read_table(save("Date,A\n01/01/10,1.5\n01/01/11,1.6\n01/01/12,1.7\n"))


def test_a_month_that_never_changes_is_no_riskless_asset(save):
    january = PRICES[:15].assign(Cash=1)
    assert_read(save(january.assign(Month=1).to_csv()), january)


SOUND = {
    "funds launched at ten": (PRICES / 10).round(2).to_csv(),
    "rebased to one": (PRICES / PRICES.iloc[0]).set_axis(["A", "10 Yr Note"], axis=1).to_csv(),
    "a ticker like a date": undated(RETURNS.set_axis(["DAY", "KO"], axis=1)),
    "scenarios named for dates": "Scenario,A,B\nOct 1987,-0.2,0\nLehman,-0.4,0.1\nMar 2020,0,0\n",
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_files_raise_no_doubt(save, name):
    assert len(tf.read_scenarios(save(SOUND[name])).assets) == 2


def test_a_london_ticker_is_no_logarithm(save):
    text = RETURNS.set_axis(["VOD LN Return", "BP/ LN Return"], axis=1).to_csv()
    np.testing.assert_allclose(tf.read_scenarios(save(text)).values, RETURNS)


def test_numbers_taken_for_labels_are_named(save):
    market = tf.read_scenarios(save("A,B\n0,3\n1,-2\n2,4\n3,-1\n4,2\n"), kind="pnl")
    assert "rows labelled by the column 'A'" in market.description


def test_a_ticker_that_spells_a_field_is_not_dropped_in_silence(save):
    path = save(PRICES.set_axis(["LOW", "NAV"], axis=1).to_csv())
    with pytest.warns(tf.TailfolioWarning, match=r"LOW.*assets="):
        tf.read_table(path)
    np.testing.assert_allclose(tf.read_table(path, assets=["LOW", "NAV"]), PRICES)


def test_aum_among_tickers_is_one(save):
    table = PRICES.assign(AUM=A / 4)[["A", "AUM", "B"]]
    assert_read(save(table.to_csv()), table)
    with pytest.warns(tf.TailfolioWarning, match="Left out the columns AUM"):
        tf.read_table(save(table[["A", "AUM"]].to_csv()))


def test_a_file_name_in_decomposed_unicode(save):
    path = save(A.to_frame("Close").to_csv(), "Nestle\u0301.csv")
    assert list(tf.read_table(path.with_name("Nestl\xe9.csv"))) == ["Nestl\xe9"]


@pytest.mark.parametrize("name", ["scenario", "t", "Pfad"])
def test_parquet_with_a_named_range(tmp_path, name):
    table = RETURNS.set_axis(pd.RangeIndex(10, 70, name=name))
    table.to_parquet(tmp_path / "data.parquet")
    assert_read(tmp_path / "data.parquet", table)


@pytest.mark.parametrize("years", [("1927", "2024"), ("1962", "2010"), ("2024", "2046")])
def test_the_century_of_a_long_history(save, years):
    table = pd.DataFrame({"A": 1.5}, pd.date_range(*years, freq="ME"))
    assert_read(save(table.to_csv(date_format="%d/%m/%y")), table)


@pytest.mark.parametrize(
    ("header", "note"),
    [
        (",20211231,20221231,20231231", ""),
        ("Fund,2021-12-31,2022-12-31,2023-12-31", "\nLast updated,2024-03-15\n"),
    ],
)
def test_periods_across_are_not_assets(save, header, note):
    found = tf.read_table(save(f"{header}\nA,0.1,-0.2,0.3\nB,0.4,0.5,-0.6\n{note}"))
    assert found.to_dict("list") == {"A": [0.1, -0.2, 0.3], "B": [0.4, 0.5, -0.6]}
    assert list(found.index.strftime("%Y-%m-%d")) == ["2021-12-31", "2022-12-31", "2023-12-31"]


def test_years_may_name_assets(save):
    found = tf.read_table(save("Scenario,2030,2031\nUp,0.1,0.2\n"))
    assert found.to_dict("list") == {"2030": [0.1], "2031": [0.2]}


@pytest.mark.parametrize("above", ["", "Index\n"])
def test_an_index_that_starts_at_a_round_number_keeps_its_first_row(save, above):
    found = tf.read_table(save(above + "1000\n1001.5\n990.25\n980.5\n"))
    assert found.iloc[:, 0].tolist() == [1000, 1001.5, 990.25, 980.5]


def test_a_lone_code_under_a_title_is_doubted(save):
    prices = "\n2101.5\n2110.5\n2090.25\n"
    with pytest.warns(tf.TailfolioWarning, match=r"Line 2 \(7203\) was read as a number"):
        tf.read_table(save("Closing prices\n7203" + prices))
    assert tf.read_table(save("7203" + prices))["7203"].tolist() == [2101.5, 2110.5, 2090.25]


@pytest.mark.parametrize("decimal", [".", ","])
def test_a_code_that_may_be_the_first_level_is_doubted(save, decimal):
    text = "2500\n2501.5\n2490.25\n2480.5\n".replace(".", decimal)
    with pytest.warns(tf.TailfolioWarning, match="Took 2500 for the asset's code.*name above"):
        assert tf.read_table(save(text))["2500"].tolist() == [2501.5, 2490.25, 2480.5]
    with pytest.warns(tf.TailfolioWarning, match="was read as a number"):
        named = tf.read_table(save("Index\n" + text))
    assert named["Index"].tolist() == [2500, 2501.5, 2490.25, 2480.5]


def test_codes_over_a_row_of_currencies(save):
    text = "Date,7203,6758\nCurrency,JPY,JPY\n2023-01-03,121.5,91\n2023-01-04,123,92.5\n"
    assert tf.read_table(save(text)).to_dict("list") == {"7203": [121.5, 123], "6758": [91, 92.5]}


@pytest.mark.parametrize(
    "header",
    ["Valeur liquidative,Nombre de parts,Actif net", "Unit Price,Units on Issue,Fund Size"],
)
def test_a_funds_size_is_no_asset(save, header):
    text = f"Date,{header}\n2023-01-03,121.5,900,109350\n2023-01-04,123,900,110700\n"
    assert tf.read_table(save(text)).to_dict("list") == {"data": [121.5, 123]}


def test_rows_that_are_quoted_whole(save):
    with pytest.raises(tf.InputError, match="single cell"):
        tf.read_table(save('"Date,A,B"\n"2023-01-03,1.5,2.5"\n"2023-01-04,1.6,2.4"\n'))
