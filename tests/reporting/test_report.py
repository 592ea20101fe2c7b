import csv
import html
import io
import json
import re
import shutil

import pytest

import bayespareto as bp
from bayespareto.reporting import digits, page

FANS = bp.datasets.load("generator_fans")
HOSTILE = "=cmd|<img src=x onerror=alert(1)> $\\frac$ [a](http://x) \\input{f} & 5% \x1b[31m"


@pytest.fixture(scope="module")
def post():
    return bp.fit(FANS, "lomax", seed=1)


@pytest.fixture(scope="module")
def hostile():
    table = io.StringIO()
    csv.writer(table).writerows([[HOSTILE], *([x] for x in FANS.lower), ["<script>x</script>"]])
    return bp.fit(
        bp.read(io.StringIO(table.getvalue()), value=HOSTILE, skip_bad_rows=True), "weibull", seed=1
    )


def test_the_page_has_its_sections_in_order_and_the_posteriors_numbers(post, tmp_path):
    text = bp.report(post, tmp_path / "r.html", quantile=0.1, at=[5000], layer=(1000, 4000)).read_text()
    assert re.findall("<h2>(.*?)</h2>", text) == [
        "How well it fits", "How the data were read", "The method", "The priors", "Diagnostics",
        "To make this report again",
    ]  # fmt: skip
    shown = re.search(r"B10 life.*?>([\d,]+) hours<.*?>([\d,]+) to ([\d,]+)<", text).groups()
    b10 = post.quantile(0.1)
    assert [float(x.replace(",", "")) for x in shown] == pytest.approx([b10.median, *b10.hpd()], rel=0.05)
    assert "layer 4,000 xs 1,000" in text
    assert all(len(words) > 40 for words in re.findall('<img alt="(.*?)"', text))
    code = html.unescape(re.search("<code>(.*)</code>", text)[1])
    again = eval(code.replace("report.html", (tmp_path / "again.html").as_posix()), {"bp": bp, "data": FANS})
    assert again.read_text() == text


def test_json_and_csv_hold_every_digit(post, tmp_path):
    record = json.loads(
        bp.report(post, tmp_path / "r.json", quantile=0.1, prob=0.9).read_text(), parse_constant=pytest.fail
    )
    rows = {
        row["quantity"]: row
        for row in csv.DictReader(
            io.StringIO(bp.report(post, tmp_path / "r.csv", quantile=0.1, prob=0.9).read_text())
        )
    }
    assert (
        record["quantities"]["quantile(0.1)"]["hpd_upper"]
        == float(rows["quantile(0.1)"]["hpd_upper"])
        == post.quantile(0.1).hpd(0.9)[1]
    )
    assert (
        record["estimate"]["params"]["alpha"]
        == pytest.approx(0.9616, abs=1e-4)
        == float(rows["alpha"]["mle"])
    )


def test_a_comparison_says_which_it_chose_and_how_close_the_call_was(tmp_path):
    text = bp.report(bp.compare(bp.datasets.load("wages"), seed=0), tmp_path / "r.md").read_text()
    assert "new_pareto predicts best, but its lead over" in text
    assert "Medians under the families that predict about as well" in text


def test_data_over_a_threshold_get_answers_about_the_values_over_it(tmp_path):
    post = bp.fit(bp.datasets.load("danish_fire").above(10), "lomax", seed=1)
    record = json.loads(bp.report(post, tmp_path / "r.json", quantile=0.5).read_text())
    assert record["quantities"]["quantile(0.5) above 10"]["median"] == post.truncate(10).median().median


@pytest.mark.parametrize(
    ("suffix", "forbidden", "kept"),
    [
        ("html", ["<img src=x", "<script"], "&lt;img src=x"),
        ("md", ["<img", "<script", "[a](http", " $\\frac"], "&lt;img src=x"),
        ("tex", ["\\input", "\\frac", "} & 5", "5% "], "\\textbackslash{}input\\{f\\}"),
        ("csv", ["\n=", '\n"='], "'=cmd"),
    ],
)
def test_text_from_the_file_stays_text(hostile, tmp_path, suffix, forbidden, kept):
    text = bp.report(hostile, tmp_path / f"r.{suffix}").read_text()
    assert [part for part in [*forbidden, "\x1b"] if part in text] == []
    assert kept in text


def test_text_from_the_file_stays_text_in_a_terminal_and_a_notebook(hostile):
    assert "\x1b" not in repr(hostile) + repr(hostile.data)
    assert "<img" not in hostile._repr_html_()


def test_a_report_never_overwrites_its_input(tmp_path):
    shutil.copy(bp.datasets.path("wages"), tmp_path / "wages.csv")
    (tmp_path / "link.csv").symlink_to(tmp_path / "wages.csv")
    post = bp.fit(bp.read(tmp_path / "wages.csv"), "pareto", seed=1)
    for name, message in (
        ("wages.csv", "is the data file"),
        ("link.csv", "is the data file"),
        ("r.pdf", ".html"),
        ("no/r.html", "no such folder"),
    ):
        with pytest.raises(ValueError, match=message):
            bp.report(post, tmp_path / name)
    assert (tmp_path / "wages.csv").read_bytes() == bp.datasets.path("wages").read_bytes()


def test_a_failed_run_leaves_an_earlier_report_whole(post, tmp_path, monkeypatch):
    (tmp_path / "r.html").write_text("earlier")
    monkeypatch.setattr(page, "_table", lambda grid: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bp.report(post, tmp_path / "r.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.filterwarnings("ignore::bayespareto.BayesParetoWarning")
@pytest.mark.parametrize(
    "data",
    [
        [3.0],
        [0, 0, 1.0, 4],
        bp.Data([2, 3, 5], event=[0, 0, 0]),
        bp.Data(upper=[1, 2.0]),
        bp.Data([1, 2, 3], truncated_above=5),
    ],
)
def test_scant_data_still_get_a_page(data, tmp_path):
    assert "Caution" in bp.report(bp.fit(data, "lomax", seed=1), tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2824.3, 19, "2,820"),
        (0.75123, 0.002, "0.751"),
        (9.996, 0.3, "10"),
        (123456, 9e5, "120,000"),
        (1.84e13, 5e12, "1.8e13"),
    ],
)
def test_digits_follow_the_error(value, error, text):
    assert digits.shown(value, error) == text


@pytest.mark.parametrize("width", [360, 1280])
def test_a_browser_finds_no_errors_no_requests_and_no_overflow(hostile, tmp_path, width):
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    flags = (
        "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, args=flags.split(), chromium_sandbox=False
        )
        for source in (bp.datasets.load("turbine_cracks"), hostile):
            address, tab, events = (
                bp.report(source, tmp_path / "r.html").as_uri(),
                browser.new_page(viewport={"width": width, "height": 800}),
                [],
            )
            for event in ("console", "pageerror", "dialog"):
                tab.on(event, lambda what, events=events: events.append(str(what)))
            tab.on(
                "request",
                lambda request, events=events: request.url.startswith("data:") or events.append(request.url),
            )
            tab.goto(address)
            assert events == [address]
            assert tab.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length") >= 3
            assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            assert tab.evaluate(
                "[document.documentElement, "
                "...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)"
            )


def test_a_dark_style_leaves_the_report_alone_and_stays_in_force(tmp_path):
    import matplotlib.style

    post = bp.fit(bp.datasets.load("generator_fans"), "exponential", seed=1, draws=500)
    usual = bp.report(post, tmp_path / "usual.html").read_text(encoding="utf-8")
    with matplotlib.style.context("dark_background"):
        assert bp.report(post, tmp_path / "dark.html").read_text(encoding="utf-8") == usual
        assert matplotlib.rcParams["figure.facecolor"] == "black"
