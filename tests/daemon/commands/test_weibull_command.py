import math

import pytest
from scipy import stats

from rigwatch.daemon.commands.specimens import end, start
from rigwatch.daemon.offline.weibull.from_csv import csv_specimens
from rigwatch.drivers.errors import InputError
from tests.browser import browsing
from tests.support import folder_config, reports, rigwatch

# Lieblein and Zelen 1956, in millions of revolutions.
LIEBLEIN_ZELEN = (
    "17.88 28.92 33.00 41.52 42.12 45.60 48.48 51.84 51.96 54.12 55.56 67.80 68.64 68.64 68.88 "
    "84.12 93.12 98.64 105.12 105.84 127.92 128.04 173.40"
)
HOSTILE = "</script><b>wet</b>"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "lives.csv"


def test_lieblein_and_zelens_bearings_beside_a_group_with_too_few_failures(path):
    rows = [f"{life},1,dry" for life in LIEBLEIN_ZELEN.split()]
    path.write_text(
        "\n".join(["life [Mrev],failed,oil", *rows, f"9,1,{HOSTILE}", f"8,0,{HOSTILE.upper()}"])
    )
    plot = path.with_suffix(".html")
    dry, wet = reports("weibull", path, "--by", "oil", "--rating-life", 12, "--plot", plot)
    numbers = [dry[name] for name in ("slope", "scale", "l10", "l50")]
    assert numbers == pytest.approx([2.102, 81.88, 28.07, 68.78], rel=3e-4)
    assert dry["l10_bounds"][0] < 28.07 < dry["l10_bounds"][1]
    assert (dry["group"], dry["unit"], dry["rating_life"]) == ({"oil": "dry"}, "Mrev", 12)
    assert (wet["failures"], wet["suspensions"], wet["l10"]) == (1, 1, None)
    assert "too few failures" in wet["unknown"]["l10"]

    text = rigwatch("weibull", path, "--by", "oil", "--rating-life", 12).stdout
    assert "12.00 Mrev, which is below the bounds" in text
    assert "No fit: too few failures" in text

    with browsing(plot.as_uri()) as page:
        page.wait_for_selector(".legendtext")
        assert HOSTILE in page.locator(".legendtext").last.text_content()
        assert page.locator(".scatterlayer .point").count() == 23 + 2 + 2
        line = page.locator(".js-plotly-plot").evaluate("plot => plot.data[0]")
        heights = [2.102 * math.log(life / 81.88) for life in line["x"]]
        assert line["y"] == pytest.approx(heights, abs=0.002)


@pytest.mark.parametrize(
    "text",
    [
        "life,failed\n1200.5,1\n80,0\n",
        "\ufeffBatch 7\r\n\r\nFailed;Life (h);\r\nyes;1200,5;\r\n;;\r\nno;80;\r\n",
        'name\tlife_h\tfailed\nA\t"1,200.5"\tTRUE\nB\t80\tsuspended',
    ],
)
def test_a_table_may_be_saved_in_any_usual_way(path, text):
    path.write_text(text)
    specimens, _ = csv_specimens(path, None)
    assert [(each.life, each.failed) for each in specimens] == [(1200.5, True), (80, False)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("hours,failed\n1,1", "no header has the columns `life` and `failed`"),
        ("life,failed\n", "no specimen"),
        ("life,failed\n5,1\n-3,1", 'line 3: `life` is "-3"'),
        ("life,failed\n0,1", 'line 2: `life` is "0"'),
        ("life,failed\nnan,0", 'line 2: `life` is "nan"'),
        ("life,failed\n5", 'line 2: `failed` is ""'),
        ("life,failed\n5,1,1", "line 2 has 3 cells"),
        ("life;failed\n1,200;1", "cannot tell the decimal mark"),
    ],
)
def test_no_bad_row_is_passed_over(path, text, said):
    path.write_text(text)
    with pytest.raises(InputError, match=said):
        csv_specimens(path, None)


def test_a_wrong_condition_is_named(path):
    path.write_text("life,failed,grease\n5,1,a")
    assert 'Did you mean "grease"?' in rigwatch("weibull", path, "--by", "greas", status=2).stderr


def test_ended_tests_are_fitted_beside_the_rating_for_their_load(tmp_path):
    config = folder_config(tmp_path, "bearing.front = { c_n = 19000, load_n = 3500 }")
    start(config, "first", by="me")
    assert "no test has ended" in rigwatch("weibull", config, status=2).stderr
    end(config, failed=True, hours=40, by="me")
    for hours in (300, 500, 900, 1000):
        start(config, f"run-{hours}", ["load_n=7000"], by="me")
        end(config, failed=hours < 1000, suspended=hours == 1000, hours=hours, by="me")
    start(config, "unfinished", by="me")

    usual, heavy = reports("weibull", config, "--by", "load_n")
    slope, _, scale = stats.weibull_min.fit(
        stats.CensoredData([300, 500, 900], right=[1000]), floc=0
    )
    assert (heavy["slope"], heavy["scale"]) == pytest.approx((slope, scale), rel=1e-3)
    # The reference rig's study gives 1,110 h, and twice the load gives an eighth.
    assert (usual["rating_life"], heavy["rating_life"]) == pytest.approx((1110, 1110 / 8), rel=0.01)
    together = rigwatch("weibull", config)
    assert "it differs among these specimens" in together.stdout
    assert '"unfinished" is still running' in together.stderr
