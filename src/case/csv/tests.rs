//! Tests of the forms of CSV files that are understood, and of those that are refused.

use super::{CsvOptions, CsvSeries, DateFormat, DateOrder, DateSpelling, DecimalMark, FileFault};
use crate::base::damage;
use crate::case::calendar::{self, DAY};

fn rain() -> CsvOptions<'static> {
    CsvOptions { column: Some("rain"), ..CsvOptions::default() }
}

/// Each of these files says that 1.5, 0 and 1204.5 fell on 12, 13 and 14 March 2020.
const FORMS: &[&str] = &[
    "date,rain\n2020-03-12,1.5\n2020-03-13,0\n2020-03-14,1204.5",
    "sep=;\nStation;Zürich\nHöhe;556\n;\nDatum;Rain (mm);\n12.03.2020;1,5;\n;;\n13.03.2020;0;\n14.03.2020;1.204,5;\n",
    "lat,lon\n47.4,8.6\n\n RAIN , Date \n1.5, 3/12/2020\n0, 3/13/2020\n\"1,204.5\", 3/14/2020\n",
    "date\train\tremark\n-\tmm\t\n12/03/2020\t1,5\tsnow; melted\n13/03/2020\t0\n14/03/2020\t1\u{a0}204,5\t\"two\nlines\"\n",
    "# date rain\n  20200312   1.5D0\n  20200313   0\n  20200314   1.2045E+03\n",
    ",station,date,rain\n0,A,\"Mar 14, 2020\",1204.5\n1,A,13th March 2020,0\n2,A,\"Thu, 12-Mar-2020\",+1.5\n",
    "YEAR,DOY,rain_mm\n2020,72,1.5\n2020,73,0\n2020,74,1204.5",
    "\"date\" \"rain\"\n\"1\" 2020-03-12 1.5\n\"2\" 2020-03-13 0\n\"3\" 2020-03-14 1204.5",
    "date  wind (m / s)  rain [mm]\n2020-03-12  3  1.5\n2020-03-13  3  0\n2020-03-14  3  1204.5",
    "date, rain\n12 Mar 2020, 1.5\n13 Mar 2020, 0\n14 Mar 2020, 1204.5",
    "YEAR|MO|DY|rain\n2020|3|12|1.5\n2020|3|13|0\nYEAR|MO|DY|rain\n2020|3|14|1'204.5\n",
    "date,time,rain\n2020/03/11,24:00,1.5\n2020/03/13,12:00 AM,0\n2020/03/14,00:00:00.0,=\"1204.5\"\n",
    ",,\n,when,rain\n,2020-03-12T00:00+01:00,1.5\n,2020-03-13T01:00:00+02:00,0\n,2020-03-13T23:00Z,1204.5\n",
];

#[test]
fn every_form_gives_the_same_rows() {
    for form in FORMS {
        let series = CsvSeries::parse(form, &rain()).unwrap_or_else(|fault| panic!("{form}: {fault:?}"));
        let date = |time| calendar::show(calendar::after(series.first_date.unwrap(), time).unwrap());
        let rows: Vec<_> = series.rows.iter().map(|row| format!("{} {}", date(row.time), row.value)).collect();
        assert_eq!(rows, ["2020-03-12 1.5", "2020-03-13 0", "2020-03-14 1204.5"], "{form}");
        assert_eq!(series.warnings, [], "{form}");
    }
}

#[test]
fn what_is_ambiguous_names_the_key_that_settles_it() {
    let dates = |dates| CsvOptions { date_format: Some(dates), ..rain() };
    for (text, key, options, interval, value) in [
        (
            "d,rain\n03/04/2020,1\n04/04/2020,2",
            "\"month-first\" for 2020-03-04",
            dates(DateFormat::Spelt(DateOrder::DayMonthYear)),
            DAY,
            1.0,
        ),
        (
            "d,rain\n03/04/2020,1\n04/04/2020,2",
            "`dates`",
            dates(DateFormat::Spelt(DateOrder::MonthDayYear)),
            31.0 * DAY,
            1.0,
        ),
        ("d,rain\n20200331,1\n20200401,2", "`dates`", dates(DateFormat::Spelt(DateOrder::YearMonthDay)), DAY, 1.0),
        ("date,rain\n43891,1\n43891.5,2", "`dates`", dates(DateFormat::Spreadsheet), 0.5 * DAY, 1.0),
        (
            "t;rain\n0;1,234\n1;2",
            "`decimal`",
            CsvOptions { decimal_mark: Some(DecimalMark::Comma), ..rain() },
            1.0,
            1.234,
        ),
        (
            "t;rain\n0;1.234\n1;2",
            "`decimal`",
            CsvOptions { decimal_mark: Some(DecimalMark::Comma), ..rain() },
            1.0,
            1234.0,
        ),
        (",day,rain\n0,0,1\n1,7,2", "`time_column`", CsvOptions { time_columns: vec!["day"], ..rain() }, 7.0, 1.0),
        (
            "d,h,rain\n2020-03-01,1,1\n2020-03-01,3,2",
            "`time_column`",
            CsvOptions { time_columns: vec!["d", "h"], ..rain() },
            7200.0,
            1.0,
        ),
    ] {
        assert!(
            CsvSeries::parse(text, &rain())
                .is_err_and(|FileFault { line, cause }| line.is_some() && cause.contains(key)),
            "{text}"
        );
        let rows = CsvSeries::parse(text, &options).unwrap().rows;
        assert_eq!((rows[1].time - rows[0].time, rows[0].value), (interval, value), "{text}");
    }
}

#[test]
fn no_row_is_dropped_in_silence() {
    for (rows, line, cause) in [
        ("2O20-03-01,1,\n2020-03-02,2,", 2, "neither a number nor a date"),
        ("2020-03-01,trace,\n2020-03-02,2,", 2, "not a number"),
        ("2020-03-01,1,\n,5,\n2020-03-02,2,", 3, "the time is missing"),
        ("2020-03-01,1,\"5 inch\n2020-03-02,2,\n2020-03-03,2,\n", 2, "not closed"),
        ("2020-03-01,1,\n2020-03-02,2,5,", 3, "4 fields"),
        ("2020-03-01,1.5,\n2020-03-02,\"2,5\",", 3, "`decimal`"),
        ("2020-03-01,1,\n2020-03-", 3, "no date"),
    ] {
        let fault = CsvSeries::parse(&format!("date,rain,remark\n{rows}"), &rain()).err();
        assert!(
            fault.as_ref().is_some_and(|fault| fault.line == Some(line) && fault.cause.contains(cause)),
            "{rows}: {fault:?}"
        );
    }
    for text in ["t rain pet\n0      2\n1 5    2", "t air temp rain wind\n0 9 1.5 3"] {
        assert!(
            CsvSeries::parse(text, &rain()).is_err_and(|fault| fault.cause.contains("with spaces between")),
            "{text}"
        );
    }
    assert!(CsvSeries::parse("date air rain flag\n2020-03-01 00:00 9 1.5", &rain()).is_err());
    for (rows, cause) in [("0,1\nTotal,1", "left out"), ("0,-9999", "`missing"), ("1-Mar-20,1", "no century")] {
        assert!(
            CsvSeries::parse(&format!("t,rain\n{rows}"), &rain()).unwrap().warnings[0].cause.contains(cause),
            "{rows}"
        );
    }
}

#[test]
fn names_give_the_times_and_the_units_only_where_they_are_clear() {
    for (header, units) in [
        ("day,T,rain", [Some("day"), None]),
        ("time_h,hour,rain_mm_day", [Some("h"), Some("mm/day")]),
        ("time,x,rain\n-,-,0.1 mm", [None, Some("0.1 mm")]),
        ("elapsed,hour,head at 30 cm", [None, None]),
    ] {
        let options =
            CsvOptions { column: Some(if header.contains("head") { "head at 30 cm" } else { "rain" }), ..rain() };
        let series = CsvSeries::parse(&format!("{header}\n0,3,1\n1,9,2"), &options).unwrap();
        assert_eq!(
            (series.rows[1].time, [series.time_unit.as_deref(), series.value_unit.as_deref()]),
            (1.0, units),
            "{header}"
        );
    }
}

#[test]
fn arithmetic_is_no_date() {
    for text in ["1/24/3600", "2*365", "1/2-10", "1.5", "10 min", "2 months", "365-1", "1,204.5", "max(1, 2020)"] {
        assert!(DateSpelling::parse(text).is_none(), "{text}");
    }
}

#[test]
fn damaged_files_are_refused_or_ascend() {
    for (form, seed) in FORMS.iter().flat_map(|form| damage::seeds().map(move |seed| (form, seed))) {
        let text = damage::text(form, FORMS, seed);
        for series in [rain(), CsvOptions::default()].iter().filter_map(|options| CsvSeries::parse(&text, options).ok())
        {
            assert!(
                !series.rows.is_empty() && series.rows.windows(2).all(|pair| pair[0].time < pair[1].time),
                "{text}"
            );
            assert!(series.rows.iter().all(|row| row.time.is_finite() && !row.value.is_infinite()), "{text}");
        }
    }
}
