import pytest

from tests.service.files.views import bad_rows, noted, times


def column(*dates):
    return "created_at\n" + "".join(f'"{date}"\n' for date in dates)


@pytest.mark.parametrize(
    "written",
    [
        "2023-02-16T19:21:00Z",
        "2023-02-16 19:21",
        "2023-02-17T00:51:00+0530",
        "2023-02-16 20:21:00 +0100",
        "2023-02-16 19:21:00 UTC",
        "2023-02-16 11:21:00 PST",
        "2023-2-16 7:21 pm",
        "1676575260",
        "1676575260000",
        "20230216T192100Z",
        "20230216192100",
        "44973.80625",
        "16/Feb/23 7:21 PM",
        "16/févr./23 7:21 PM",
        "16/lut/23 7:21\u202fPM",
        "16/fev/23 19:21",
        "16/фев/23 19:21",
        "16/二月/23 7:21 下午",
        "16/2월/23 오후 7:21",
        "2023年2月16日 午後7:21",
        "2023/02/16 19:21",
        "16.02.2023 19:21",
        "16.2.2023 19.21",
        "16/02/2023 19h21",
        "2/16/2023 7:21:00 PM",
        "2/16/23 19:21",
        "16 de febrero de 2023, 7:21 p. m.",
        "February 16th, 2023 at 7:21 PM",
        "Thu, 16 Feb 2023 14:21:00 -0500",
        "Thu Feb 16 19:21:00 2023",
        "Thu Feb 16 2023 20:21:00 GMT+0100 (Central European Standard Time)",
        "Donnerstag, 16. Februar 2023 um 19:21 Uhr",
        "１６/０２/２０２３ １９:２１",
    ],
)
def test_one_moment_in_many_spellings(written, read):
    assert times(read(column(written))) == ["2023-02-16T19:21:00Z"]


def test_midnight_and_noon_on_a_twelve_hour_clock(read):
    result = read(column("01/Mar/99 12:05 AM", "01/Mrz/26 12:05 PM"))
    assert times(result) == ["1999-03-01T00:05:00Z", "2026-03-01T12:05:00Z"]


def test_times_with_no_offset_follow_daylight_saving(read):
    result = read(column("15.01.2024 12:00", "15.07.2024 12:00"), zone="Europe/Berlin")
    assert times(result) == ["2024-01-15T11:00:00Z", "2024-07-15T10:00:00Z"]


@pytest.mark.parametrize(("last", "first"), [("13/02/2024", "02-01"), ("02/13/2024", "01-02")])
def test_the_last_row_can_settle_the_order_of_the_first(last, first, read):
    assert times(read(column(*["01/02/2024"] * 200, last)))[0] == f"2024-{first}T00:00:00Z"


def test_an_ambiguous_file_names_the_line_and_the_flag(read, refusal):
    content = column("03/03/2024", "01/02/2024")
    assert "line 3: the date '01/02/2024' is ambiguous" in refusal(content)
    assert "--date-order dmy (day first) or --date-order mdy" in refusal(content)
    assert times(read(content, date_order="mdy"))[1] == "2024-01-02T00:00:00Z"


def test_two_digit_years_may_come_first(read, refusal):
    assert "--date-order ymd" in refusal(column("23/02/16"))
    assert times(read(column("23/02/16", "23/03/31")))[0] == "2023-02-16T00:00:00Z"
    assert times(read(column("23/02/16"), date_order="dmy")) == ["2016-02-23T00:00:00Z"]


def test_days_are_not_taken_for_years(read):
    assert times(read(column("02/03/25", "14/03/25", "25/03/25")))[0] == "2025-03-02T00:00:00Z"


def test_dotted_dates_are_day_first_and_say_so(read):
    result = read(column("01.02.2024"))
    assert times(result) == ["2024-02-01T00:00:00Z"]
    assert noted(result, "--date-order")


def test_a_file_that_mixes_two_orders_is_refused(refusal):
    message = refusal(column("13/02/2024", "01/02/2024", "02/14/2024"))
    assert "line 2 has '13/02/2024' and line 4 has '02/14/2024'" in message


def test_one_date_against_many_is_a_bad_row(read):
    result = read(column(*(f"{day}/01/2024" for day in range(13, 30)), "01/30/2024"))
    assert bad_rows(result) == {19: "occurred_at '01/30/2024' is not a date with the day first"}


def test_the_language_of_month_names_is_decided_from_the_whole_file(read):
    assert times(read(column("01/lip/24", "01/sty/24")))[0] == "2024-07-01T00:00:00Z"
    assert times(read(column("01/lip/24", "01/ožu/24")))[0] == "2024-06-01T00:00:00Z"


@pytest.mark.parametrize(
    "written",
    [
        "31/02/2024",
        "2024-13-01",
        "2024-02-16 25:00",
        "16/Feb/23 13:21 AM",
        "2024-02-16 10:00 IST",
        "16/Feb",
        "yesterday",
        "0",
        "17",
        "1.7E+09",
        "########",
        "2030-01-01",
        "0001-01-01T00:00:00+14:00",
    ],
)
def test_what_is_no_usable_time_is_a_bad_row(written, read):
    result = read(column("2024-01-01", written))
    assert (len(result.events), list(bad_rows(result))) == (1, [3])
