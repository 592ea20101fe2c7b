"""Text files as people and programs lay them out."""

import numpy as np
import pytest

import bayespareto as bp
from tests.support.files import heard, read, table

RIGHT = bp.Data([45.5, 115, 8.25], event=[1, 0, 1])


@pytest.mark.parametrize(
    "text",
    [
        '"life" "failed"\n"1" 45.5 1\n"2" 115 0\n"3" 8.25 1\n',
        '"life" "failed" "site"\n"7" 45.5 1 "North Sea"\n"2" 115 0 "Ayr"\n"9" 8.25 1 "Ayr"\n',
        '"life","failed"\n"1",45.5,TRUE\n"2",115,FALSE\n"3",8.25,TRUE\n',
        "life,failed\nhours,1=failed\n45.5,1\n115,0\n8.25,1\n",
        'life,note,failed\n45.5,"Order no.\n4711",1\n115,,0\n8.25,,1\n',
        "life\tfailed\n1\t45.5\t1\n2\t115\t0\n3\t8.25\t1\n",
        "life failed site\n45.5 1 a\n115 0 b\n8.25 1 c\n",
        "life,failed,load\nh,0/1,kN\n45.5,1,5\n115,0,8\n8.25,1,5\n",
        "life;failed;load\n[Mcyc];[-];[MPa]\n45,5;1;5\n115;0;8\n8,25;1;5\n",
        "life,failed,note\n45.5,1\n115,0\n8.25,1\n",
        'life,failed,note\n45.5,1,"cracked,\nthen broke"\n115,0,\n8.25,1,\n',
    ],
)
def test_a_table_is_read(text):
    assert read(text, value="life", event="failed") == RIGHT


def test_short_rows_of_whole_numbers_are_no_decimals():
    text = "life,failed,note\n45,1\n115,0\n8,1\n"
    assert read(text, value="life", event="failed") == bp.Data([45, 115, 8], event=[1, 0, 1])
    with pytest.raises(bp.InputError, match="life and failed are both numeric"):
        read(text)


def test_an_unquoted_thousand_in_every_row_is_not_taken_for_a_row_name():
    with pytest.raises(bp.InputError, match="more cells"):
        read("id,paid\n1,1,234\n2,5,678\n3,9,012\n", value="paid")


@pytest.mark.parametrize(
    "text",
    [
        "2.5, 17, 3.25, 8,\n1.5, 40, 6", "2.5, 17, 3.25, 8,\n1.5, 40, 6.\n", "2.5, 17, 3.25, 8, 1.5, 40, 6.",
        "Table 3\n\n2.5; 17; 3.25;\n8; 1.5;\n40 and 6.", "2.5 17 3.25 8\n1.5 40 6.0.",
        "2.5,17,3.25,8,\n1.5,40,6",
        "2.5, 17, 3.25, 8, 1.5\n40, 6\n", "#1,2.5\n#2,17\n#3,3.25\n#4,8\n#5,1.5\n#6,40\n#7,6\n",
        "site,life\n,(h)\na,2.5\na,17\nb,3.25\nb,8\nb,1.5\nc,40\nc,6\n",
    ],
)  # fmt: skip
def test_a_list_is_read(text):
    assert read(text).lower.tolist() == [2.5, 17, 3.25, 8, 1.5, 40, 6]


@pytest.mark.parametrize("text", ["74 157 200\n88 231 305\n", "life\n7 157\n18 231\n5\n", "12 345 678"])
def test_spaces_between_whole_numbers_are_queried(text):
    with pytest.raises(bp.InputError, match="one number or several"):
        read(text)
    assert read(text, delimiter="space").n == sum(map(str.isdigit, text.split()))
    assert read("paid\n1 200 000\n35 150\n").lower.tolist() == [1_200_000, 35_150]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("columns", "line"),
    [
        ({"site": ["a", '"', '"', "b"], "life": [5, 7, 9, 4]}, 3),
        ({"life": [5, 7, 9, 4], "site": ["a", '"', '"', "b"]}, 3),
        ({"life": [5, 7, 9, 4], "note": ["", "", '"bent', ""]}, 4),
    ],
)
def test_a_quotation_mark_that_swallows_rows_is_named(columns, line, delimiter):
    with pytest.raises(bp.InputError, match=f"line {line}: a quotation mark"):
        read(table(delimiter, **columns), value="life")


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        ("a,5 a,9 Total,14 b,20 b,3 b,8 Total,31 c,2 c,6 Total,8", [4, 8, 11]),
        ("Sum,14 a,5 a,9 Sum,31 b,20 b,3 b,8", [2, 5]),
        ("a,50 b,91 c,7 ,148 d,120 e,33 ,153 ,301", [5, 8, 9]),
        ("a,500 b,911 c,70 d,200 e,330 so_far,2011 f,160 g,4", [7]),
        ("a,1203 b,3400 c,560 Motor,5163 d,780 e,2311 Fire,3091", [5, 8]),
        ("a,1200.25 b,3400.10 c,560.05 ,5160 d,9", [5]),
        ("a,12 b,34 c,56 MTBF,34 StdDev,22", [5, 6]),
        ("All,1217 a,1050 b,91 c,7 d,20 e,33 f,16", [2]),
        ("a,1050 b,91 All,1217 c,7 d,20 e,33 f,16", [4]),
    ],
)
def test_totals_are_found_wherever_they_stand(rows, lines):
    text = "line,paid\n" + rows.replace(" ", "\n")
    assert list(read(text, skip_bad_rows=True).skipped) == lines
    assert read(text, keep_totals=True).n == len(rows.split())


def test_a_sum_that_may_be_chance_only_warns():
    data, warnings = heard("life\n5\n9\n40\n60\n2\n4\n")
    assert (data.n, "line 5" in warnings["doubtful-total"]) == (6, True)


def test_chance_seldom_makes_a_total():
    """Whole numbers of two or three digits, where a value equals a sum most often."""
    samples = np.ceil(100 * np.random.default_rng(1).pareto(1.5, (300, 30))).astype(int)
    readings = [heard(table(life=values), skip_bad_rows=True) for values in samples]
    assert sum(bool(data.skipped or warnings) for data, warnings in readings) <= 3


@pytest.mark.parametrize(
    ("encoding", "name", "labels"),
    [
        ("cp1250", "díl", ["řemen", "čerpadlo", "těsnění"]), ("cp1250", "część", ["łożysko", "wał", "śruba"]),
        ("cp1251", "Узел", ["насос", "клапан", "вал"]), ("cp1253", "τύπος", ["αντλία", "άξονας", "ιμάντας"]),
        ("shift_jis", "部品", ["軸受", "歯車", "ポンプ"]), ("gbk", "部件", ["轴承", "齿轮", "水泵"]),
        ("cp1254", "parça", ["dişli", "kayış", "yağ"]), ("mac_roman", "Teil", ["Lüfter", "Gehäuse", "Öl"]),
    ],
)  # fmt: skip
def test_another_code_page_is_guessed_and_said(encoding, name, labels):
    content = table(";", **{name: labels}, life=[5, 7, 9]).encode(encoding)
    data, warnings = heard(content, value="life")
    assert "encoding" in warnings["guessed-encoding"]
    assert data.covariates[name].tolist() == labels
    assert read(content, value="life", encoding=encoding).covariates.equals(data.covariates)


@pytest.mark.parametrize("labels", ["Lüfter Gehäuse Größe_20°C", "pièce câble cœur", "válvula cañón 5_€"])
def test_western_text_is_read_in_silence(labels):
    content = table(";", part=labels.split(), life=["5,5", "7", "9"]).encode("cp1252")
    assert read(content, value="life").covariates["part"].tolist() == labels.split()


@pytest.mark.parametrize(
    ("text", "roles", "message"),
    [
        ('"id","life"\n"U1",412,1\n"U2",1530,0\n', {"value": "life"}, "more cells"),
        ("specimen\tlife\n1\t412\t25\n2\t1530\t35\n", {"value": "life"}, "more cells"),
        ("412,1,\n530,0,\n877,1,\n655,1", {}, "--value"), ("412 1\n530\n877 1\n655 0\n", {}, "--value"),
        ('site,life\nA,412 h\n",530 h\n",877 h\nB,655 h\n', {"value": "life"}, "line 3"),
        ("id,life,temp\nA,lost,n.d.\nB,412,20\nC,877,30\n", {"value": "life"}, "line 2"),
        ("id,life\nA,\nB,412\nC,530\n", {}, "line 2"), ("hours\n412\n3000 S\n3000 S\n", {}, "censored units"),
        ("id,paid\na,€12.500\nb,€8.400\nc,€47.125\n", {}, "--decimal"),
    ],
)  # fmt: skip
def test_a_layout_that_could_be_misread_is_refused(text, roles, message):
    with pytest.raises(bp.InputError, match=message):
        read(text, **roles)


def test_names_of_rows_that_r_would_not_write_warn():
    data, warnings = heard('"life" "load"\n"a" 412 1.5\n"b" 153 2\n', value="life")
    assert (data.lower.tolist(), "line 2" in warnings["doubtful-column"]) == ([412, 153], True)


def test_round_claims_are_not_taken_for_totals():
    assert read("paid,note\n1000,a\n2000,b\n3000,\n7000,d\n2500,e\n").n == 5
    assert read("kind,paid\npartial,1500\nTotal loss,900\npartial,320\n").n == 3


def test_a_total_in_the_middle_of_a_long_file_is_found():
    lines = ["Motor"] * 30_000
    lines[15_000] = "Subtotal"
    paid = np.arange(30_000) % 977 + 1000.5
    paid[15_000] = 1e6
    assert list(read(table(line=lines, paid=paid), skip_bad_rows=True).skipped) == [15_002]
