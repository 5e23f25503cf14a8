from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from reading.signals import read_text, sine, table

from bdfreq import RecordingError

SIGNAL = sine(np.arange(400) / 20).round(4)


def stamps(form, step, first=datetime(2024, 2, 27, 22, 0), count=400):
    return [(first + timedelta(seconds=step * n)).strftime(form) for n in range(count)]


@pytest.mark.parametrize(
    ("titles", "form", "step"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S.%fZ", 0.25),
        ("time", "%Y-%m-%d %H:%M:%S,%f", 0.25),
        ("time", "%Y/%m/%d %H:%M", 900),
        ("time", "%d/%m/%Y %H:%M", 900),
        ("time", "%m/%d/%y %I:%M:%S %p", 900),
        ("time", "%d-%b-%Y %H:%M:%S", 900),
        ("time", "%B %d, %Y %I:%M %p", 900),
        ("time", "%a %b %d %H:%M:%S %Y", 900),
        ("time", "%Y%m%dT%H%M%S", 900),
        ("time", "%Y%m%d%H%M", 900),
        ("time", "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Standard Time)", 900),
        ("time", "%Y年%m月%d日 %H:%M:%S", 900),
        ("time", "%d.%m.%Y %H.%M.%S", 900),
        ("time", "%H%M%S", 1),
        ("UTC", "%H%M%S.%f", 12.5),
        ("Hours;Minutes;Seconds", "%H;%M;%S", 30),
        ("Min;Sec", "%M;%S", 15),
        ("date", "%Y%m%d", 86400),
        ("date", "%d.%m.%Y", 86400),
        ("time", "%H:%M:%S", 900),
        ("time", "%I:%M:%S %p", 900),
        ("time", "%I:%M:%S", 900),
        ("time", "%H:%M:%S:%f", 0.5),
        ("time", "%M:%S.%f", 12.5),
        ("date;time", "%d.%m.%Y;%H:%M:%S", 900),
        ("time;date", "%H:%M;%m/%d/%Y", 900),
        ("date;time", "%Y%m%d;%H:%M:%S", 900),
        ("#YY;MM;DD;hh;mm", "%Y;%m;%d;%H;%M", 900),
        ("Year;Month;Day", "%Y;%m;%d", 86400),
    ],
)
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_spellings_of_time(titles, form, step, order):
    text = table(f"{titles};y", stamps(form, step)[::order], SIGNAL[::order], separator=";")
    recording = read_text(text)
    assert recording.rate == pytest.approx(1 / step, rel=1e-9)
    assert recording.samples == pytest.approx(SIGNAL)
    assert recording.warnings == ()


def test_zones_carry_time_over_a_change_of_the_clock():
    first = datetime(2024, 10, 26, tzinfo=timezone.utc)
    zones = [timezone(timedelta(hours=2 if n < 100 else 1)) for n in range(400)]
    times = [(first + timedelta(minutes=15 * n)).astimezone(z) for n, z in enumerate(zones)]
    recording = read_text(table("time,y", [time.isoformat() for time in times], SIGNAL))
    assert recording.samples == pytest.approx(SIGNAL)
    assert recording.warnings == ()


def test_local_time_repeats_an_hour():
    summer = stamps("%Y-%m-%d %H:%M", 900, datetime(2024, 10, 26, 2), 100)
    winter = stamps("%Y-%m-%d %H:%M", 900, datetime(2024, 10, 27, 2), 300)
    recording = read_text(table("time,y", summer + winter, SIGNAL))
    assert recording.samples == pytest.approx(SIGNAL)
    assert "summer time" in recording.warnings[0]


@pytest.mark.parametrize(
    ("form", "order"), [("%d/%m/%Y", "day"), ("%m/%d/%Y", "month"), ("%y-%m-%d", "year")]
)
def test_an_ambiguous_order_that_matters_is_reported(form, order):
    times = stamps(form + " %H:%M", 600, datetime(2025, 3, 4))
    recording = read_text(table("time,y", times, SIGNAL))
    assert recording.samples == pytest.approx(SIGNAL)
    assert f"read {order} first" in recording.warnings[0]


def test_an_ambiguous_order_within_one_day_does_not_matter():
    times = stamps("%d/%m/%Y %H:%M", 60, datetime(2025, 3, 4))
    assert read_text(table("time,y", times, SIGNAL)).warnings == ()


def test_days_that_might_be_months_are_refused():
    text = table("date,y", [f"01/{n:02}/2024" for n in range(1, 13)], SIGNAL[:12])
    with pytest.raises(RecordingError, match="day first or month first"):
        read_text(text)
    assert read_text(text, rate=2).samples == pytest.approx(SIGNAL[:12])


def test_spreadsheet_day_numbers():
    days = [f"{45000 + n / 144:.6f}" for n in range(400)]
    recording = read_text(table("Date,y", days, SIGNAL))
    assert recording.rate == pytest.approx(1 / 600, rel=1e-6)
    assert recording.samples == pytest.approx(SIGNAL)


@pytest.mark.parametrize(("step", "rate"), [(1 / 1440, 1 / 60), (0.001, 1000)])
def test_day_numbers_are_told_from_seconds_by_their_step(step, rate):
    recording = read_text(table("Time,y", 45365.4 + step * np.arange(400), SIGNAL))
    assert recording.rate == pytest.approx(rate)
    assert "names no unit" in recording.warnings[0]


def test_one_time_in_several_units_is_not_added_up():
    seconds = 2.5 * np.arange(400)
    text = table("Hours,Minutes,Seconds,y", seconds / 3600, seconds / 60, seconds, SIGNAL)
    assert read_text(text).rate == pytest.approx(0.4)


def test_two_part_times_say_how_they_were_read():
    recording = read_text(table("time,y", stamps("%H:%M", 60), SIGNAL))
    assert recording.rate == pytest.approx(1 / 60)
    assert "hours and minutes" in recording.warnings[0]
