import pytest

import tailfolio as tf

pytestmark = pytest.mark.filterwarnings("error")

POSITIONS = "Account,Symbol,Shares,Share Price\n1,AAA,120.5,50\n1,BBB,300,20\n"
TRADES = (
    "Account,Trade Date,Type,Name,Symbol,Shares,Share Price,Amount\n"
    "1,03/04/2024,Buy,Alpha,AAA,2,49,-98\n1,03/11/2024,Buy,Beta,BBB,5,19,-95\n"
)
SHARES = {"AAA": 120.5, "BBB": 300}


@pytest.mark.parametrize(
    "text",
    [
        f"{POSITIONS}\n\n{TRADES}",
        f"{POSITIONS}{TRADES}",
        f"Positions\n{POSITIONS}\nActivity,,,\n{TRADES}",
        f"{TRADES}\n{POSITIONS}",
        "Name,Pension\nAccount,12345\n\n" + POSITIONS.replace("Symbol", "Fund"),
        f"Account,Value\n1,12025\n\n{POSITIONS}\n{TRADES}",
    ],
)
def test_trades_are_not_positions(save, text):
    assert tf.read_values(save(text), "Shares").to_dict() == SHARES


def test_a_second_table_of_positions_is_not_lost(save):
    path = save(f"{POSITIONS}\nSymbol,Shares,Coupon\nGILT,7,0.04\n")
    with pytest.raises(tf.InputError, match=r"lines 1, 5.*table="):
        tf.read_values(path, "Shares")
    assert tf.read_values(path, "Shares", table=1).to_dict() == SHARES
    assert tf.read_values(path, "Shares", table=2).to_dict() == {"GILT": 7}


def test_a_titled_table_with_the_same_headings_is_another_table(save):
    path = save("Symbol,Shares\nAAA,120.5\nBBB,300\n\nOpen orders\nSymbol,Shares\nCCC,1\n")
    with pytest.raises(tf.InputError, match=r"lines 1, 6.*table="):
        tf.read_values(path)
    assert tf.read_values(path, table=1).to_dict() == SHARES


def test_a_file_of_trades_alone_is_doubted(save):
    path = save("Trade Date,Symbol,Shares,Action\n2024-01-02,AAA,2,Buy\n2024-01-03,BBB,5,Buy\n")
    with pytest.warns(tf.TailfolioWarning, match="list of trades.*table=1"):
        tf.read_values(path)
    assert tf.read_values(path, table=1).tolist() == [2, 5]


def test_an_unknown_second_table_is_not_blamed_on_quoting(save):
    path = save("Asset,Weight\nA,0.4\nB,0.6\n\nDagur,Bréf,Fjöldi,Verð\n2024-01-02,A,1,2\n")
    with pytest.warns(tf.TailfolioWarning, match="table that starts on line 5"):
        assert tf.read_values(path).to_dict() == {"A": 0.4, "B": 0.6}


HEAD, ROWS = "Symbol,Qty,Value\n", "AAA,120,6000\nBBB,300,5000\n"


@pytest.mark.parametrize(
    "rows",
    [
        ROWS + "Positions Total,--,11000\n",
        ROWS + "Total portfolio value,420,11000\n",
        ROWS + "Gesamtsumme,,11000\n",
        ROWS + "Yhteensä,,11000\n",
        "All holdings,,11000\n" + ROWS,
        "AAA,120,6000\nStocks total,,6000\nBBB,300,5000\nBonds total,,5000\nTotal,,11000\n",
    ],
)
def test_totals_under_other_wordings(save, rows):
    path = save(HEAD + rows)
    assert tf.read_values(path, "Value").to_dict() == {"AAA": 6000, "BBB": 5000}
    assert tf.read_values(path, "Qty").to_dict() == {"AAA": 120, "BBB": 300}


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("A,0.2\nB,0.3\nC,0.5\n", None),
        ("A,0.2\nB,0.3\nTotal Bond Market,0.5\n", None),
        ("Asset,Sector,Weight\nA,Tech,0.2\nB,Tech,0.3\nGold,,0.5\n", None),
        ("Asset,Yield,Weight\nA,0.01,0.2\nB,0.02,0.3\nGold,,0.5\n", "Weight"),
        (HEAD + ROWS + "Cash,,11000\n", "Value"),
    ],
)
def test_a_sum_alone_makes_no_total(save, text, column):
    assert len(tf.read_values(save(text), column)) == 3


def test_a_total_below_named_scenarios(save):
    text = "Case,A,B\nBoom,0.1,0.2\nBust,-0.3,0.1\n\nColumn totals,-0.2,0.3\n"
    assert list(tf.read_table(save(text)).index) == ["Boom", "Bust"]


def test_a_cash_balance_is_so_many_units_at_a_price_of_one(save):
    path = save(
        "Symbol,Qty,Price,Market Value\nAAA,120,$50,$6000\nCash & Cash Investments,--,--,$500\n"
        "Positions Total,--,--,$6500\n"
    )
    assert tf.read_values(path, "Qty").tolist() == [120, 500]
    assert tf.read_values(path, "Price").tolist() == [50, 1]


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Qty,Price,Currency\nAAA,120,50,USD\nBBB,300,2900,JPY\n",
        "Symbol,Qty,Price,CurrencyPrimary\nAAA,120,50,USD\nBBB,300,2900,JPY\n",
        "Symbol,Qty,Price,Currency Code\nAAA,120,50,USD\nBBB,300,2900,JPY\n",
        "Symbol,Qty,Price,Trading currency\nAAA,120,50,USD\nBBB,300,2900,JPY\n",
        "Symbol,Qty,Price\nAAA,120,$50\nBBB,300,¥2900\n",
    ],
)
def test_prices_in_two_currencies(save, text):
    with pytest.raises(tf.InputError, match="currencies: USD, JPY"):
        tf.read_values(save(text), "Price")
    assert tf.read_values(save(text), "Qty").attrs["currencies"] == ["USD", "JPY"]


def test_weights_and_converted_prices_have_no_currency(save):
    path = save("Symbol,Weight,Price (USD),Ccy\nAAA,0.4,50,USD\nBBB,0.6,19,JPY\n")
    assert tf.read_values(path, "Weight").tolist() == [0.4, 0.6]
    assert tf.read_values(path, "Price").tolist() == [50, 19]


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("Asset,Currency,Cost (bps)\nA,USD,5\nB,EUR,8\n", None, [5e-4, 8e-4]),
        ("Asset,Currency,Value\nA,USD,40%\nB,EUR,60%\n", None, [0.4, 0.6]),
        ("Asset,Currency,Value (Reporting Ccy)\nA,USD,10\nB,EUR,20\n", None, [10, 20]),
        ("Asset,Currency,Value (HKD)\nA,USD,10\nB,EUR,20\n", None, [10, 20]),
        ("Asset,Currency,Value (ZAR)\nA,ZAR,10\nB,EUR,20\n", None, [10, 20]),
        ("Asset,Currency,Wert in Depotwährung\nA,USD,10\nB,EUR,20\n", None, [10, 20]),
        ("All values in USD\n\nAsset,Currency,Value\nA,USD,10\nB,EUR,20\n", None, [10, 20]),
        ("Asset,Currency,Value,Weight (%)\nA,USD,10,33.33\nB,EUR,20,66.67\n", "Value", [10, 20]),
    ],
)
def test_figures_beside_currencies_that_are_not_in_them(save, text, column, expected):
    assert tf.read_values(save(text), column).tolist() == expected


def test_a_currency_is_the_same_however_it_is_typed(save):
    path = save("Asset,Currency,Value\nA,USD,10\nB,usd.,20\nC,\uff35\uff33\uff24,30\n")
    assert tf.read_values(path).tolist() == [10, 20, 30]


def test_weights_do_not_vouch_for_values_that_they_contradict(save):
    path = save("Asset,Whg.,Value,Weight (%)\nA,USD,10,31.25\nB,EUR,20,68.75\n")
    with pytest.raises(tf.InputError, match="currencies: USD, EUR"):
        tf.read_values(path, "Value")


STATEMENT = (
    "Symbol,Quantity,Price,Ccy,Market Value\nA,10,50,USD,500\nB,20,40,EUR,{}\nC,5,8,EUR,{}\n"
)


@pytest.mark.parametrize("values", [(868, 43.4), (5.2, 0.26)])
def test_values_that_are_plainly_converted(save, values):
    with pytest.warns(tf.TailfolioWarning, match="as converted.*USD, EUR"):
        found = tf.read_values(save(STATEMENT.format(*values)), "Market Value")
    assert found.tolist() == [500, *values]
    headed = STATEMENT.format(*values).replace("Market Value", "Market Value (USD)")
    assert tf.read_values(save(headed), "Market Value").tolist() == [500, *values]


@pytest.mark.parametrize(
    "values", [(800, 40), (40_000, 2_000), (8.1, 0.405), (868, 40), (868, 50)], ids=str
)
def test_values_of_shares_contracts_and_bonds_in_their_own_currency(save, values):
    with pytest.raises(tf.InputError, match="currencies: USD, EUR"):
        tf.read_values(save(STATEMENT.format(*values)), "Market Value")


def test_an_amount_beside_a_price_counts_shares(save):
    text = "Symbol,Amount,Price,Currency\nA,100,120.5,EUR\nB,50,180.2,USD\n"
    with pytest.warns(tf.TailfolioWarning, match="'Amount' as numbers of shares"):
        found = tf.read_values(save(text), "Amount")
    assert found.tolist() == [100, 50]
    assert found.attrs["currencies"] == ["EUR", "USD"]
    with pytest.raises(tf.InputError, match="currencies: EUR, USD"):
        tf.read_values(save(text.replace("100", "€100").replace("50", "$50")), "Amount")


def test_a_header_with_a_blank_heading(save):
    path = save("Product,Code/ISIN,Amount,Local,,In EUR\nA,US1,10,USD,50,45\nB,US2,20,USD,70,63\n")
    assert tf.read_values(path, "In EUR").to_dict() == {"A": 45, "B": 63}


def test_lists_side_by_side_are_doubted(save):
    with pytest.warns(tf.TailfolioWarning, match="side by side"):
        tf.read_values(save("Equities,Weight,,Bonds,Weight\nA,30%,,B,70%\n"), "Weight")
