"""A column that tells of censoring, truncation or counts is named, and an ordinary one is not."""

import pandas as pd
import pytest

import bayespareto as bp
from tests.support.files import heard, read, table

LIVES = [412, 97, 1310, 655, 238, 801]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("category", "F C F F C F"), ("type", "S F S S F S"), ("cens", "1 0 0 1 1 1"),
        ("CNSR", "0 1 2 0 0 1"),
        ("status", "0 1 2 2 1 0"), ("vital", "dead alive dead dead alive dead"), ("d", "1 1 0 1 0 1"),
        ("kind", "Left Interval Right Left Right Right"), ("how", "ran ran suspended ran ran ran"),
        ("claim", "open closed closed open closed closed"), ("flag", "yes no no yes no no"),
        ("fustat", "1 2 2 1 1 1"), ("state", "1 2 2 1 1 1"), ("runout", "x NA NA x NA NA"),
        ("type", "F S I L F S"),
        ("censored", "1 1 1 1 1 1"), ("state", "Open Closed Reopened Open Closed Open"),
        ("mode", "wear NA surge NA wear NA"), ("mark", "+ NA NA + NA NA"), ("fustat_event", "2 1 1 2 2 1"),
    ],
)  # fmt: skip
def test_a_column_of_censoring_is_named(name, cells, delimiter):
    text = table(delimiter, life=LIVES, **{name: cells.split()})
    assert f'"{name}"' in heard(text, value="life")[1]["unused-censoring"]
    assert read(text, value="life", covariates=[name]).n == 6


def test_a_few_survivors_in_the_middle_of_a_long_file_are_seen():
    flags = ["F"] * 40_000
    flags[20_000] = "S"
    assert "unused-censoring" in heard(table(life=range(10, 40_010), kind=flags), value="life")[1]


@pytest.mark.parametrize(
    ("name", "cells", "code"),
    [
        *(
            (name, [3, 1, 1, 12, 1, 2], "unused-counts")
            for name in ("Number in State", "n_units", "No. of parts")
        ),
        *((name, [3, 1, 1, 12, 1, 2], "unused-counts") for name in ("Qty", "UnitCount", "withdrawn")),
        ("deductible", [50, 0, 100, 50, 50, 50], "unused-truncation"),
        ("age at entry", [50, 0, 100, 50, 50, 50], "unused-truncation"),
    ],
)
def test_counts_and_windows_are_named_though_a_flag_is_given(name, cells, code):
    text = table(life=LIVES, failed=[1, 0, 1, 1, 0, 1], **{name: cells})
    assert f'"{name}"' in heard(text, value="life", event="failed")[1][code]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("id", "1 2 3 4 5 6"), ("year", "2019 2019 2020 2020 2021 2021"), ("notes", "ok NA noisy NA NA hot"),
        ("policy number", "88123 88901 77012 10293 55120 99018"), ("sex", "F M M F F M"),
        ("male", "0 1 1 0 0 1"),
        ("state", "CA NY CA TX NY CA"), ("state", "CA NY CA NY NY CA"), ("category", "A B C A B C"),
        ("unit no", "12 40 7 33 5 9"), ("eye", "left right left left right left"), ("n", "1 2 3 4 5 6"),
        ("loss type", "total partial total partial partial total"), ("marital status", "S M M S D M"),
        ("license", "A B A A B B"), ("position", "F R F R R F"), ("no_of_doors", "2 4 4 5 2 4"),
        ("grade", "A B C D E F"), ("limit", "5000 5000 5000 2000 2000 2000"), ("station", "N S N S N S"),
    ],
)  # fmt: skip
def test_an_ordinary_column_is_read_in_silence(name, cells):
    assert read(table(life=LIVES, **{name: cells.split()}), value="life") == bp.Data(LIVES)


def test_a_flag_that_other_roles_explain_is_read_in_silence():
    flags = [1, 0, 1, 1, 0, 1]
    assert read(table(life=LIVES, failed=flags, x=flags[::-1]), value="life", event="failed").n == 6
    assert read(table(paid=[5, 9, 9, 2], capped=[0, 1, 1, 0]), value="paid", limit=9).exact.sum() == 2
    dated = "in,out,status\n2020-01-01,2020-02-01,failed\n2020-01-01,,running\n"
    assert read(dated, start="in", end="out", as_of="2021-01-01").exact.tolist() == [True, False]


def test_a_code_means_itself_alone():
    text = table(life=LIVES, state="FSNFNS")
    assert read(text, value="life", event="state=F").exact.tolist() == [1, 0, 0, 1, 0, 0]
    data, warnings = heard(text, value="life", censored="state=N")
    assert data.exact.tolist() == [1, 1, 0, 1, 0, 1]
    assert '"s" were taken as failures' in warnings["doubtful-flag"]
    data, warnings = heard(table(life=LIVES, state="TYNTNY"), event="state=T")
    assert (data.exact.sum(), '"y" were taken as right-censored' in warnings["doubtful-flag"]) == (2, True)
    assert read(table(life=LIVES[:3], ok=["Yes", "y", "no"]), event="ok=yes").exact.sum() == 2
    with pytest.raises(bp.InputError, match="line 3.*slip"):
        read(table(life=LIVES[:3], state=["F", "Failed", "S"]), event="state=F")


@pytest.mark.parametrize("codes", ["FNFFNF", "FFFFFF", "F0F00F"])
def test_f_is_false_only_beside_true(codes):
    with pytest.raises(bp.InputError, match="state holds .*F.*state=CODE"):
        read(table(life=LIVES, state=codes), value="life", event="state")
    assert read(table(life=LIVES, state="TFFTTT"), event="state").exact.sum() == 4


@pytest.mark.parametrize(
    "cells", [["31 h", "48 h"], ["2.5k", "9k"], ["7 Nm", "9 Nm"], ["1:30:00", "2:00:00"]]
)
def test_a_column_of_amounts_is_not_passed_over_for_a_plain_one(cells):
    with pytest.raises(bp.InputError, match="size and lot are both numeric"):
        read(table(size=cells, lot=[3, 8]))


def test_a_column_named_for_lives_is_preferred_to_labels_but_not_hidden_by_being_the_index():
    assert read("hours,batch\n412,1A\n530,2A\n").lower.tolist() == [412, 530]
    with pytest.raises(bp.InputError, match="temp and hours"):
        bp.read(pd.DataFrame({"hours": [412, 530], "temp": [20, 30]}).set_index("hours"))


def test_an_id_is_not_fitted_in_silence():
    assert "loss" in heard(table(year=[2020, 2021], loss=["about 5", "some 9"]))[1]["doubtful-column"]
    assert "line 1" in heard("790 ticks\n118\n154\n")[1]["doubtful-column"]


def test_a_column_with_a_role_can_be_a_covariate_too():
    frame = pd.DataFrame({"entry": [60, 64, 70, 62, 75, 66.0], "exit": [71, 90, 74, 69, 78, 80.0]})
    data = bp.read(frame, value="exit", truncated_below="entry")
    by_hand = bp.Data(frame["exit"], truncated_below=frame["entry"], covariates=frame[["entry"]])
    ours, right = (bp.estimate(each, "exponential", formula="entry").loglik for each in (data, by_hand))
    assert (ours, list(data.covariates)) == (pytest.approx(right), [])


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("status", "Open Closed Reopened"),
        ("claim_status", "O C C"),
        ("closed", "1 0 1"),
        ("is_open", "y n n"),
    ],
)
def test_an_open_claim_is_censored_only_in_what_was_paid_or_how_long_it_took(name, cells):
    def warnings(role, column):
        return list(heard(table(**{column: [120, 4500, 830], name: cells.split()}), **{role: column})[1])

    assert warnings("value", "incurred") == warnings("value", "loss") == warnings("value", "amount") == []
    assert warnings("paid", "amount") == warnings("value", "paid") == ["unused-censoring"]
    assert warnings("value", "days") == ["unused-censoring"]
