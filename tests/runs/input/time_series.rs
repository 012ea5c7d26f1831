//! Time series read from CSV files, by time and by date.

use crate::support::{Job, assert_close};

const COLUMN: &str = "
    units = { length = 'mm', time = 'day' }
    mesh.box = { size = [1000], cells = [20] }
    material = [{ soil = 'loam' }]
    initial = [{ pressure_head = -1000 }]
    boundary = [{ on = 'top', type = 'atmosphere', rain = { file = 'rain.csv' } }, { on = 'bottom', type = 'free-drainage' }]
    time.end = 3";

/// Daily rain by date, with a byte-order mark, a comment, an unnamed column, a blank line and Windows line ends.
const DATED: &str = "\u{feff}# A leap year.\r\n,rain\r\n2020-02-28,1\r\n2020-02-29,2\r\n\r\n2020-03-01,4\r\n";

/// The soil column, with this text as its `rain.csv`.
fn column_with_rain(file: &str) -> Job {
    Job::written(COLUMN).with_file("rain.csv", file)
}

#[test]
fn rain_from_a_file_gives_the_same_bits_as_a_constant_or_a_formula() {
    for (file, rain) in [("t,r\n0,5\n1,5\n2,5\n", "5"), ("0;5\n1.5;0\n", "if(t < 1.5, 5, 0)")] {
        let from_file = column_with_rain(file).on(2).run();
        let given = column_with_rain("").set(&[&format!("boundary.0.rain={rain}")]).on(2).run();
        assert_eq!(from_file.table("balance.csv"), given.table("balance.csv"));
        assert_eq!(from_file.field("pressure_head"), given.field("pressure_head"));
    }
}

#[test]
fn totals_are_exact_whatever_the_steps_and_the_rows_cover() {
    let timed = "t,r\n0,1\n0.7,2\n3,4\n";
    for (file, changes, total) in [
        (timed, &[][..], 0.7 + 4.6),
        (timed, &["boundary.0.rain.covers=preceding"], 1.4 + 9.2),
        (timed, &["boundary.0.rain.covers=instant"], 1.05 + 6.9),
        ("h,r\n0,1\n36,2\n", &["boundary.0.rain.time_unit=h", "boundary.0.rain.unit=cm"], 30.0),
        (DATED, &[], 7.0),
        (
            "date,RH (0.1 mm)\n2020-01-01,15\n2020-01-02,T\n2020-01-03,5\n",
            &["boundary.0.rain.unit=0.1 mm", "boundary.0.rain.missing=T", "boundary.0.rain.gaps=zero"],
            2.0,
        ),
        ("t,pr\n0,1e-5\n3,1e-5\n", &["boundary.0.rain.unit=kg m-2 s-1"], 2.592),
        ("time (h);rain [cm]\n0;1,5\n36;2\n", &[], 35.0),
        ("t,r\n0,1\n1,NA\n2,-999\n3,1\n", &["boundary.0.rain.gaps=zero", "boundary.0.rain.missing=-999"], 1.0),
        ("t,r\n0,1\n1,\n3,4\n", &["boundary.0.rain.gaps=interpolate", "boundary.0.rain.covers=instant"], 7.5),
        ("t,r\n0,1\n2.5,2\n", &["boundary.0.rain.gaps=zero", "boundary.0.rain.interval=0.5"], 1.5),
        ("month,r\n2023-01-01,30\n2023-02-01,20\n2023-03-01,40\n", &["time.end=90", "boundary.0.rain.unit=mm"], 90.0),
        ("", &["boundary.0.rain=if(mod(t, 1.2) < 0.01, 10, 0)"], 0.3),
        (DATED, &["time={ start = 2020-02-29, end = '2020-03-01 12:00' }"], 4.0),
        (DATED, &["time={ start = 2020-02-28, end = 2020-03-01 }", "boundary.0.rain.covers=preceding"], 6.0),
        (DATED, &["time.end=7", "boundary.0.rain.beyond=repeat"], 15.0),
        (DATED, &["time.end=5", "boundary.0.rain.beyond=hold"], 15.0),
        (&format!("{DATED}2020-03-04,8\n"), &["time.end=6", "boundary.0.rain.gaps=zero"], 15.0),
    ] {
        let job = column_with_rain(file).set(changes);
        for run in [job.run(), job.set(&["time.step=0.45"]).run()] {
            assert_close(&[run.total("rain:top"), run.total("water_inflow:top")], &[total; 2], 1e-11);
            assert_eq!(run.stderr, "");
        }
    }
    assert_eq!(column_with_rain(DATED).run().summary().date_at_zero.unwrap(), "2020-02-28");
    assert!(
        column_with_rain(DATED)
            .check()
            .stdout
            .contains("3 rows from 2020-02-28 to 2020-03-02, each holds until the next")
    );
}

#[test]
fn a_level_is_interpolated() {
    let job = column_with_rain("t,level\n0,0\n4,800\n")
        .set(&["boundary=[{ on = 'bottom', type = 'water-table', value = '200*t' }]", "time.step=0.25"]);
    let from_file = job.set(&["boundary.0.value={ file = 'rain.csv', column = 'level' }"]).run();
    assert_close(&from_file.field("pressure_head"), &job.run().field("pressure_head"), 1e-6);
}

#[test]
fn faults_name_the_file_the_line_and_the_remedy() {
    for (file, changes, parts) in [
        (&format!("{DATED}2020-03-02,\n")[..], &[][..], &["rain.csv:7", "missing"][..]),
        (&format!("{DATED}2020-03-02,-999\n"), &[], &["rain.csv:7", "negative"]),
        (&format!("{DATED}2020-02-30,1\n"), &[], &["rain.csv:7", "no date"]),
        (&format!("{DATED}2020-03-01,1\n"), &[], &["rain.csv:7", "after the time on line 6"]),
        (&format!("{DATED}2020-03-04,1\n"), &[], &["rain.csv:7", "`gaps`"]),
        (&format!("{DATED}2020-03-02,1,5\n"), &[], &["rain.csv:7", "3 fields"]),
        ("t,r\n1,1\n2,1\n3,1\n", &[], &["`covers = \"preceding\"`"]),
        ("t,r\n2020-01-31,1\n2020-02-29,1\n", &[], &["last day of a month"]),
        (DATED, &["time.end=20200301"], &["time.end", "if this is a date"]),
        ("t,r (30 cm)\n0,1\n3,1\n", &[], &["a unit or a place"]),
        (DATED, &["time.end=4"], &["ends at 2020-03-02", "`beyond`"]),
        (DATED, &["time.start=2020-01-01"], &["begins at 2020-02-28"]),
        (DATED, &["time.end=2020-03-01"], &["time.start as a date"]),
        (DATED, &["boundary.0.rain.column=rian"], &["did you mean `rain`"]),
        (DATED, &["boundary.0.rain.unit=kPa"], &["length per time"]),
        (DATED, &["boundary.0.rain.file=none.csv"], &["none.csv", "cannot read"]),
        ("t,r\n", &[], &["no rows"]),
        ("t,r\n20200101,1\n", &[], &["rain.csv:2", "if `20200101` is a date"]),
        ("date,r\n03/04/2020,1\n04/04/2020,1\n", &[], &["rain.csv:2", "set `dates` to \"day-first\" for 2020-04-03"]),
        (DATED, &["boundary.0.rain.file=Rain.CSV"], &["did you mean `rain.csv`"]),
    ] {
        column_with_rain(file).set(changes).check().assert_fails(2, parts);
    }
    column_with_rain("").on(3).attempt().assert_fails(2, &["rain.csv", "empty"]);
    assert!(column_with_rain("2020-01-01,1\n2020-01-03,1\n2020-01-09,1\n").check().stderr.contains("unevenly spaced"));
    let conflicting_unit = column_with_rain("t,r (cm/d)\n0,1\n3,1\n").set(&["boundary.0.rain.unit=mm/d"]);
    assert!(conflicting_unit.check().stderr.contains("its header says `cm/d`"));
    assert!(column_with_rain(DATED).set(&["boundary.0.rain.unit=m/day"]).check().stderr.contains("2000 mm in 1 days"));
    assert!(column_with_rain("0,1\n1,2\n").check().stderr.contains("its last value is held"));
}
