import numpy as np
import pytest

import tailfolio as tf

LOADINGS = "asset,Market,Value\nAAA,1.0,0.5\nBBB,0.8,-0.25\nCCC,1.2,0\n"
COVARIANCE = ",Market,Value\nMarket,0.04,0.002\nValue,0.002,0.01\n"
SPECIFIC = "asset,specific risk\nAAA,0.2\nBBB,0.3\nCCC,0.25\n"
BETAS = np.array([[1, 0.5], [0.8, -0.25], [1.2, 0]])
MATRIX = BETAS @ [[0.04, 0.002], [0.002, 0.01]] @ BETAS.T + np.diag([0.04, 0.09, 0.0625])


@pytest.fixture
def read(tmp_path):
    def read(**given):
        texts = {"loadings": LOADINGS, "covariance": COVARIANCE, "specific_risk": SPECIFIC} | given
        for name, text in texts.items():
            if isinstance(text, str) and "\n" in text:
                texts[name] = tmp_path / f"{name}.csv"
                texts[name].write_text(text)
        return tf.read_factor_model(**texts)

    return read


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"loadings": "Exposures\n\nTicker;Value;Market\nAAA;0,5;1,0\n\nBBB;-0,25;0,8\nCCC;0;1,2\n"},
        {
            "loadings": "date,ticker,name,Market,Value\n2024-01-31,AAA,Alpha Inc,1.0,0.5\n"
            "2024-01-31,BBB,Beta Co,0.8,-0.25\n2024-01-31,CCC,Gamma,1.2,0\n"
        },
        {
            "loadings": "asset,factor,exposure\nAAA,Market,1\nAAA,Value,0.5\nBBB,Market,0.8\n"
            "BBB,Value,-0.25\nCCC,Market,1.2\n"
        },
        {"covariance": "factor,VALUE,MARKET\nMARKET,0.002,0.04\nVALUE,0.01,0.002\n"},
        {"covariance": "Market,Value\n0.04,0.002\n0.002,0.01\n"},
        {"covariance": ",Market,Value\nMarket,0.04,\nValue,0.002,0.01\n"},
        {"covariance": "a,b,cov\nMarket,Market,0.04\nMarket,Value,0.002\nValue,Value,0.01\n"},
        {"specific_risk": "CCC,0.25\nAAA,0.2\nBBB,0.3\n"},
        {"specific_risk": "asset,Total risk,Specific risk (%)\nAAA,9,20\nBBB,9,30\nCCC,9,25\n"},
        {"specific_risk": "asset,risk\naaa,20%\nbbb,30%\nccc,25%\n"},
        {"specific_risk": None, "specific_variance": "id,var\nAAA,0.04\nBBB,0.09\nCCC,0.0625\n"},
        {
            "covariance": ",Market,Value\nMarket,800,40\nValue,40,200\n",
            "specific_risk": None,
            "specific_variance": "asset,variance (%)\nAAA,800\nBBB,1800\nCCC,1250\n",
            "unit": "percent",
            "periods": 2,
        },
    ],
)
def test_each_layout_gives_the_same_model(read, given):
    model = read(**given)
    assert model.assets.tolist() == ["AAA", "BBB", "CCC"]
    np.testing.assert_allclose(model.matrix, MATRIX)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"specific_risk": SPECIFIC.replace("risk", "variance")}, "sounds like a variance"),
        ({"specific_risk": None, "specific_variance": SPECIFIC}, "sounds like a standard dev"),
        ({"specific_risk": None}, "Give the specific risk once"),
        ({"specific_risk": SPECIFIC.replace("0.3", "-0.3")}, "Negative values, for: BBB"),
        ({"specific_risk": SPECIFIC.replace("CCC", "DDD")}, "loadings have CCC.*have DDD"),
        ({"loadings": LOADINGS.replace("0.8", "")}, r"Missing.*Market \(row BBB\)"),
        ({"loadings": LOADINGS + "AAA,1,1\n"}, "Repeated.*AAA"),
        ({"covariance": ",Market,Value\nMarket,1,0.1\nValue,0.1,1\n"}, "correlation matrix"),
        ({"covariance": "Covariance (%)\n" + COVARIANCE}, "percent squared"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(read, given, cause):
    with pytest.raises(tf.InputError, match=cause):
        read(**given)


def test_numbers_as_names_and_a_ragged_triangle(tmp_path):
    path = tmp_path / "c.csv"
    path.write_text("id,101,102,103\n101,0.04\n102,0.01,0.09\n103,0,0.02,0.16\n")
    matrix = tf.read_covariance(path, periods=4).matrix
    assert matrix.columns.tolist() == ["101", "102", "103"]
    np.testing.assert_allclose(400 * matrix, [[4, 1, 0], [1, 9, 2], [0, 2, 16]])
