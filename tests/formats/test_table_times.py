import re
from datetime import datetime, timedelta

import pytest
from data_files import problem, series


def logged(*times):
    return "time;T\n" + "".join(f"{time};{value}\n" for value, time in enumerate(times))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.%f+05:30",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H.%M.%S",
        "%d/%m/%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d-%b-%y %H:%M",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%B %d, %Y %I:%M:%S %p",
        "%Y%m%d:%H%M",
        "%Y%m%d%H%M%S",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_spellings_across_a_leap_day(tmp_path, form):
    hours = [0, 0.5, 12.75, 24.25, 60]
    times = [(datetime(2024, 2, 28, 11, 45) + timedelta(hours=hour)).strftime(form) for hour in hours]
    assert series(tmp_path, logged(*times), time="time").hours.tolist() == hours


@pytest.mark.parametrize(
    ("content", "options", "hours"),
    [
        ("Date,Time,T\n2024-01-31,23:00,1\n2024-01-31,24:00,2\n2024-02-02,0:30,3\n", {}, [0, 1, 25.5]),
        ("Date,Time,T\n2024-01-31,23:00,1\n2024-02-02,0:30,3\n", {"time": "date"}, [0, 25.5]),
        ("date,hour,T\n2024-01-31,23,1\n2024-02-01,1,3\n", {"time": "date"}, [0, 2]),
        ("year,month,day,hour,T\n1999,12,31,23,1\n2000,1,1,2,3\n", {"time": "hour"}, [0, 3]),
        (logged("23:00", "23:30", "00:15"), {}, [0, 0.5, 1.25]),
        (logged("0:00:00", "30:30:00"), {}, [0, 30.5]),
        (logged(100, 1900), {"unit_hours": 1 / 3600}, [0, 0.5]),
        ("time (min),T\n30,1\n120,2\n", {}, [0, 1.5]),
        ("time,T\ns,K\n0,1\n900,2\n", {}, [0, 0.25]),
        (logged("01/02/2024", "02/02/2024"), {"dates": "dmy"}, [0, 24]),
        (logged("01/02/2024", "02/02/2024"), {"dates": "mdy"}, [0, 31 * 24]),
        (logged("01/02/2024 00:00", "01/02/2024 06:00"), {}, [0, 6]),
        (logged("2024-10-27 02:30+02:00", "2024-10-27 02:00+01:00"), {}, [0, 0.5]),
        (logged("1900-02-28", "1900-03-01", "2000-03-01"), {}, [0, 24, 24 + 36525 * 24]),
    ],
)
def test_hours(tmp_path, content, options, hours):
    read = series(tmp_path, content, **{"time": "time", **options})
    assert read.hours.tolist() == pytest.approx(hours, abs=1e-12)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (logged("01/02/2024", "02/02/2024"), 'data-ambiguous: log.csv line 2.*`dates = "dmy"`'),
        (logged("13/02/2024", "02/14/2024"), "data-time: log.csv line 3"),
        (logged("2023-02-28", "2023-02-29"), "data-time: log.csv line 3.*not a date"),
        (logged("2023-02-28 10:00", "2023-02-28 25:00"), "data-time: log.csv line 3"),
        (logged("2023-02-28 10:00", "2023-02-28 11:00Z"), "data-time: log.csv line 3.*offset"),
        (logged("10:00", "11:00", "11:00"), "data-time: log.csv line 4: the time repeats"),
        (logged("10:00", "11:00", "10:30", "12:00"), "data-time: log.csv line 4: the time is out of order"),
        (logged("10:00", "", "12:00"), "data-time: log.csv line 3: column `time` is empty"),
        (logged(0, 60), 'data-time: .*`time_unit = "s"`'),
    ],
)
def test_refused_times(tmp_path, content, expected):
    assert re.match(expected, problem(series, tmp_path, content, time="time"))


def test_time_unit_may_not_contradict_the_header(tmp_path):
    assert "contradicts" in problem(series, tmp_path, "time (s),T\n0,1\n9,2\n", "T", "time", 1.0)


@pytest.mark.parametrize(
    ("content", "step"),
    [
        (logged("2024-01-01 00:00", "2024-01-01 00:15", "2024-01-01 00:30"), 0.25),
        ("hour,T\n22,1\n23,2\n0,3\n", 1),
        (logged("00:00:00", "00:01:01", "00:02:00"), None),
        (logged("2024-01-01", "2024-02-01", "2024-03-01"), None),
        (logged("01/02/2024", "02/02/2024", "03/02/2024"), None),
        (logged(0, 5, 10), None),
    ],
)
def test_the_step_is_reported_only_if_certain(tmp_path, content, step):
    read = series(tmp_path, content)
    assert (read.step, read.hours, len(read.values)) == (step, None, 3)


def test_rows_missing_from_an_even_file(tmp_path):
    content = "time,T\n00:00,0\n01:00,1\n02:00,2\n05:00,8\n"
    assert re.match("data-gap: log.csv line 5.*rows are missing", problem(series, tmp_path, content))
    read = series(tmp_path, content, gaps="interpolate")
    assert (read.values.tolist(), read.step) == ([0, 1, 2, 4, 6, 8], 1)
    assert "line 5: filled 2 of 6" in read.warnings[0]


def test_an_uneven_file_needs_its_times(tmp_path):
    content = logged("00:00", "01:00", "02:00", "03:30")
    assert re.match('data-time: log.csv line 5.*`time = "time"`', problem(series, tmp_path, content))


def test_interpolation_goes_by_time(tmp_path):
    read = series(tmp_path, "time,T\n00:00,0\n01:00,\n04:00,8\n", time="time", gaps="interpolate")
    assert read.values.tolist() == [0, 2, 8]


@pytest.mark.parametrize(("day", "clock"), [("2024-03-31", (0, 1, 3, 4, 5)), ("2024-10-27", (0, 1, 2, 2, 3))])
def test_daylight_saving(tmp_path, day, clock):
    content = logged(*(f"{day} 0{hour}:00" for hour in clock))
    read = series(tmp_path, content, time="time")
    assert read.hours.tolist() == [0, 1, 2, 3, 4]
    assert "daylight saving" in read.warnings[0]
    assert series(tmp_path, content).step == 1
    # A day earlier, the same jump is a fault in the file.
    assert "line" in problem(series, tmp_path, content.replace("-31 ", "-30 ").replace("-27 ", "-26 "))


def test_newest_first(tmp_path):
    read = series(tmp_path, logged("2024-01-04", "2024-01-02", "2024-01-01"), time="time")
    assert (read.values.tolist(), read.hours.tolist()) == ([2, 1, 0], [0, 24, 72])
    assert "newest" in read.warnings[0]


def test_months_from_different_years(tmp_path):
    days = [datetime(2001, 1, 1) + timedelta(days=day) for day in range(365)]
    read = series(tmp_path, logged(*(f"{2000 + day.month * 7 % 12}-{day:%m-%d}" for day in days)), time="time")
    assert read.hours.tolist() == [24 * day for day in range(365)]
    assert "typical year" in read.warnings[0]


def test_a_long_pause_is_pointed_out(tmp_path):
    read = series(tmp_path, logged(*range(20), 5000), time="time", unit_hours=1.0)
    assert "line 21: this sample holds for" in read.warnings[0]
