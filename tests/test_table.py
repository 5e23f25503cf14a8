"""Tables and pictures stay readable with every estimator in them."""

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
