"""How a series is printed: it reads back as the same series, and its lines fit."""

import random
import re
import shutil
import subprocess

import pytest
from sage.all import QQ, SR, I, dilog, latex, log, sqrt

from hypsage import EpsilonSeriesRing, export, hpl, mpl, parse

R = EpsilonSeriesRing("eps")
x, y, eps = SR.var("x y eps")
ATOMS = [x, 1 - x, x - 1, y - x, 1 / (x - 1), (x - 1) ** 3, (x - 1) ** 2, 1 / (y - 1) ** 2, log(x - 1), log(1 - x)]
ATOMS += [sqrt(1 - x), 2 ** (1 - y), dilog(x / (1 - x)), hpl((0, 1), 1 - x), mpl((1 - y, 1 / (1 - y)), x)]
ATOMS += [1 - I, 10 - x]


def value(series):
    return R(SR(series).subs({eps: QQ(7) / 10})).evaluate({x: QQ(1) / 10, y: QQ(1) / 5}, 10)[0]


def random_series(seed, terms):
    pick = random.Random(seed).choice

    def product():
        return pick([-1, -1, 2, -QQ(1) / 3]) * pick(ATOMS) * pick(ATOMS) * (pick(ATOMS) - pick(ATOMS))

    return R(sum(product() * eps ** pick([-1, 0, 1]) for _ in range(terms))).truncate(1)


@pytest.mark.parametrize(
    "formula, text",
    [
        (log(1 - x), "log(1 - x)"),
        (2 / (1 - x), "2/(1 - x)"),
        (dilog(x / (1 - x)), "dilog(x/(1 - x))"),
        (hpl((0, 1), 1 - x), "hpl((0, 1), 1 - x)"),
        (-x - 1, "-x - 1"),
        (-log(x - 1) / (x - 1), "-log(x - 1)/(x - 1)"),
    ],
)
def test_sums_start_with_a_positive_term(formula, text):
    assert str(R(formula)) == text


def test_latex_and_other_languages_too():
    assert latex(R(sqrt(1 - x))) == r"\sqrt{1 - x}"
    assert export(log(1 - x), "mathematica").strip() == "Log[1 - x]"


def test_a_long_product_breaks_at_a_times_sign():
    first, second = (sum(symbol**k for k in range(12)) for symbol in (x, y))
    lines = str(latex(R(log(first) * log(second)))).splitlines()[1:-1]
    assert [line.count(r"\log") for line in lines] == [1, 1] and lines[1].startswith(r"&\quad {} \times \log")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_long_text_fits_and_reads_back(seed):
    series = random_series(seed, 9)
    lines = str(series).splitlines()
    assert len(lines) > 2 and max(map(len, lines)) <= 100
    assert value(parse(str(series))).overlaps(value(series))


@pytest.mark.slow
def test_long_latex_has_lines_whose_brackets_close(tmp_path):
    series = random_series(0, 14) * R(sum(log(k + x) for k in range(12)) / (1 + y))
    text = str(latex(series))
    lines = text.split(r" \\" + "\n")
    assert len(lines) > 5 and text.count(r"\Bigl") == text.count(r"\Bigr") > 0
    assert all(line.count(r"\left") == line.count(r"\right") and line.count("{") == line.count("}") for line in lines)
    if not shutil.which("latex"):
        pytest.skip("latex is not installed")
    page = r"\documentclass{article}\usepackage{amsmath}\begin{document}\[%s\]\end{document}"
    (tmp_path / "series.tex").write_text(page % text)
    log_text = subprocess.run(["latex", "-halt-on-error", "series.tex"], cwd=tmp_path, check=True, capture_output=True)
    assert all(float(excess) < 150 for excess in re.findall(rb"Overfull \\hbox \(([\d.]+)pt", log_text.stdout))


@pytest.mark.parametrize(
    "text", ["exp(1) + exp(x)*eps", "exp(sin(exp(1 - x)))*eps", "exp(2*I*x)/(1 - exp(-x))", "log(1 - I) + (2 - I)*eps"]
)
def test_exponentials_and_complex_numbers_are_printed_as_written(text):
    assert str(EpsilonSeriesRing("eps")(text)) == text
