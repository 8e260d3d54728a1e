import pytest

import tailfolio as tf

CLEAN = {
    "division": {"A": "Markets", "B": "Markets", "C": "Markets", "D": "Banking"},
    "desk": {"A": "Rates", "B": "Rates", "C": "Credit", "D": "Loans"},
}
ROWS = [(asset, CLEAN["division"][asset], CLEAN["desk"][asset]) for asset in "ABCD"]


def text(header, row):
    return header + "\n" + "\n".join(row.format(*cells) for cells in ROWS) + "\n"


def read(tmp_path, content, *levels):
    (tmp_path / "desks.csv").write_text(content)
    return tf.read_hierarchy(tmp_path / "desks.csv", *levels)


@pytest.mark.parametrize(
    "content",
    [
        text("asset,division,desk", "{0},{1},{2}"),
        text("loan;division;desk", "{0}; {1};{2}"),
        text("division,desk,loan", "{1},{2},{0}"),
        text("division\tdesk\tTicker", "{1}\t{2}\t{0}"),
        text("asset,desk,division", "{0},{2},{1}"),
        text("Hierarchy at year end\n\nloan,division,desk", "{0},{1},{2}\n"),
        text("Hierarchy at year end,,\nloan,division,desk", "{0},{1},{2}"),
        text("Hierarchy,,\nloan,division,desk", "{0},{1},{2}"),
        text("ticker,name,division,desk,weight", "{0},{0} plc,{1},{2},0.25"),
        text("asset,division,desk", "{0},{1},{2}").replace("C,Markets", "C,MARKETS"),
    ],
)
def test_a_file_as_it_is_typed_gives_the_clean_hierarchy(tmp_path, content):
    table = read(tmp_path, content)
    assert (list(table), table.to_dict()) == (list(CLEAN), CLEAN)


def test_levels_can_be_chosen_and_codes_stay_text(tmp_path):
    table = read(tmp_path, "id,unit,book,note\n01,10,007,x\n02,10,,y\n", ["Unit", "book"])
    assert table.fillna("-").to_numpy().tolist() == [["10", "007"], ["10", "-"]]
    assert list(table.index) == ["01", "02"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text("", "{0},{1},{2}"), "should name the columns"),
        (text("asset,division,desk", "A,{1},{2}"), "Repeated in the assets: A"),
        (text("asset,weight", "{0},0.25"), "no column of groups"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, content, message):
    with pytest.raises(tf.InputError, match=message):
        read(tmp_path, content)
