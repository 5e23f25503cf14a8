"""Tables and pictures stay readable with every estimator in them."""

import math

import pytest

import bdfreq
from bdfreq._figures import styles
from bdfreq._sweeps.picture import draw_sweep
from bdfreq._table import Table


def test_no_two_estimators_look_alike():
    looks = styles([*bdfreq.estimators(), "mine"]).values()
    assert len({look["color"] for look in looks}) == len(looks)


def test_the_titles_come_again_only_after_a_long_group():
    def table(count):
        return Table([{"scenario": it, "error": n} for it in "abc" for n in range(count)], [])

    assert repr(table(13)).count("scenario") == table(13)._repr_html_().count("scenario") == 3
    assert len(repr(table(8)).splitlines()) == 1 + 3 * 8


TABLE = Table(
    [
        {"estimator": "spline", "rms_hz": 0.012345, "settling_s": math.inf, "unit": None},
        {"estimator": "ω-fll", "rms_hz": 2e-5, "settling_s": 0.1, "unit": None},
    ],
    ["Within 0.2 %."],
)


def test_a_table_in_latex(tmp_path):
    wanted = r"""\begin{tabular}{lrr}
\hline
estimator & rms\_hz & settling\_s \\
\hline
spline    &  0.0123 &       never \\
ω-fll     & 2.0e-05 &         0.1 \\
\hline
\end{tabular}

Within 0.2 \%."""
    assert TABLE.to_latex(tmp_path / "a.tex") == wanted
    assert (tmp_path / "a.tex").read_text(encoding="utf-8") == wanted + "\n"


def test_a_table_in_markdown():
    assert TABLE.to_markdown().splitlines() == [
        "| estimator |  rms_hz | settling_s |",
        "| :-------- | ------: | ---------: |",
        "| spline    |  0.0123 |      never |",
        "| ω-fll     | 2.0e-05 |        0.1 |",
        "",
        "Within 0.2 %.",
    ]


@pytest.mark.parametrize(
    ("text", "latex", "markdown"),
    [
        (r"\input{a}", r"\textbackslash{}input\{a\}", r"\\input\{a\}"),
        ("a|b & $c$ #1%", r"a\textbar{}b \& \$c\$ \#1\%", r"a\|b \& \$c\$ \#1%"),
        ("[a](b) *c* _d_", r"{[}a](b) {*}c{*} \_d\_", r"\[a\](b) \*c\* \_d\_"),
        ("<b>`", r"\textless{}b\textgreater{}\textasciigrave{}", r"\<b\>\`"),
        ("a--b~^", r"a-{}-b\textasciitilde{}\textasciicircum{}", r"a--b\~\^"),
        ("a\nb", r"a\textbackslash{}nb", r"a\\nb"),
    ],
)
def test_a_title_a_cell_and_a_note_stay_text(text, latex, markdown):
    table = Table([{text: text}], [text])
    assert table.to_latex().count(latex) == table.to_markdown().count(markdown) == 3


def test_a_note_makes_no_list_in_markdown():
    text = Table([{"a": 1}], ["- a", "1. b", "     c", "0.2 d"]).to_markdown()
    assert text.split("\n\n")[1:] == [r"\- a", r"1\. b", "c", "0.2 d"]


@pytest.mark.parametrize(
    ("out", "start"), [("a.tex", r"\begin"), ("a.MD", "| estimator"), ("a.txt", "estimator,")]
)
def test_the_commands_go_by_the_suffix(out, start, cli, tmp_path, monkeypatch):
    result = bdfreq.Comparison(TABLE.rows, TABLE.notes, {})
    monkeypatch.setattr("bdfreq._comparison.compare.compare", lambda *_, **__: result)
    assert cli("compare", "--out", out)[0] == 0
    assert (tmp_path / out).read_text(encoding="utf-8-sig").startswith(start)


def test_many_curves_are_shared_out_over_panels_of_one_scale():
    names = bdfreq.estimators()
    rows = [
        {"estimator": name, "snr_db": snr, "rms_hz": n, "low": n, "high": n, "failed": 0}
        for n, name in enumerate(names, 1)
        for snr in (10, 20)
    ]
    panels = draw_sweep(rows, None).axes
    shown = [[text.get_text() for text in axes.get_legend().get_texts()] for axes in panels]
    assert [name for group in shown for name in group] == names
    assert max(map(len, shown)) <= 5
    assert len({axes.get_ylim() for axes in panels}) == 1
