//! The verdicts, on suites of one check whose value is given; and that the shipped suites are whole.

use std::collections::BTreeSet;
use std::fs;

use super::*;
use crate::base::expression::Expression;
use crate::simulation::Progress;

const KNOWN: &str = r#"
    pass = "abs(x/199 - 1) <= 0.15"
    known = { value = 80, within = 0.05, evidence = "A separate code takes 78." }"#;

#[derive(Default)]
struct Printed(String);

impl ProgressReporter for Printed {
    fn progress(&mut self, _: &Progress) {}

    fn say(&mut self, text: &str) {
        self.0 += text;
        self.0.push('\n');
    }
}

/// A suite without runs, whose check has the value `ours` and some further `keys`.
fn bundle(ours: &str, keys: &str) -> Bundle {
    let check = format!("what = 'step 1500'\nours = '{ours}'\nreference = '199'\nsource = 'paper'\n{keys}");
    let text: &str = format!("[runs]\n[[checks]]\n{check}").leak();
    Bundle { name: "trial", about: "A trial", files: vec![("reference.toml", text)].leak() }
}

/// What is printed for the suite, with the last line, and the number of misses.
fn verify(bundle: &Bundle, full: bool) -> (String, usize) {
    let suite = Suite::read(bundle, full).unwrap();
    let mut printed = Printed::default();
    let mut counts = VerdictCounts::default();
    run_suite(bundle, &suite, &World::alone(), &mut printed, &mut counts).unwrap();
    (format!("{}{counts}", printed.0), counts.missed)
}

fn assert_prints(ours: &str, keys: &str, misses: usize, parts: &[&str]) {
    let (printed, missed) = verify(&bundle(ours, keys), false);
    assert_eq!(missed, misses, "{printed}");
    for part in parts {
        assert!(printed.contains(part), "`{part}` is not in\n{printed}");
    }
}

#[test]
fn a_check_passes_or_is_missed_by_its_condition() {
    assert_prints("1", "pass = 'x < 2'", 0, &["| pass ", "1 check passed, 0 missed, and 0 known differences."]);
    assert_prints("3", "pass = 'x < 2'", 1, &["| MISS ", "0 checks passed, 1 missed, and 0 known differences."]);
}

#[test]
fn a_known_difference_is_counted_and_its_evidence_is_printed() {
    let note = "- step 1500: recorded as 80 within 5 %. A separate code takes 78.";
    for ours in ["76.5", "80", "83.5"] {
        assert_prints(
            ours,
            KNOWN,
            0,
            &["| known difference |", note, "0 checks passed, 0 missed, and 1 known difference."],
        );
    }
}

#[test]
fn a_known_difference_that_moves_is_missed() {
    for ours in ["75", "85", "-80"] {
        assert_prints(ours, KNOWN, 1, &["| MISS ", "has moved from the recorded 80", "and 0 known differences."]);
    }
}

#[test]
fn a_known_difference_that_meets_its_condition_is_missed() {
    assert_prints("199", KNOWN, 1, &["| MISS ", "meets its condition"]);
    let overlapping = "pass = 'x > 81'\nknown = { value = 80, within = 0.05, evidence = 'None.' }";
    assert_prints("82", overlapping, 1, &["| MISS ", "meets its condition"]);
}

#[test]
fn a_failed_run_is_missed_whatever_the_condition() {
    for keys in [KNOWN, "pass = '1 - (x > 2)'"] {
        assert_prints("sqrt(-1)", keys, 1, &["| run failed ", "| MISS "]);
    }
}

#[test]
fn a_check_without_a_condition_is_refused() {
    let error = Suite::read(&bundle("1", ""), false).err().unwrap().to_string();
    assert!(error.contains("trial/reference.toml") && error.contains("missing field `pass`"), "{error}");
}

#[test]
fn a_known_difference_that_cannot_fail_or_is_not_explained_is_refused() {
    for (from, to, cause) in [
        ("0.05", "5", "`known.within`"),
        ("0.05", "-0.05", "`known.within`"),
        ("80", "inf", "`known.value`"),
        ("A separate code takes 78.", " ", "`known.evidence`"),
    ] {
        let error = Suite::read(&bundle("80", &KNOWN.replace(from, to)), false).err().unwrap().to_string();
        assert!(error.contains("trial/reference.toml") && error.contains(cause), "{error}");
    }
}

#[test]
fn the_quick_mode_prints_its_own_label_and_is_matched_by_both() {
    let bundle = bundle("1", "pass = 'x < 2'\nquick_what = 'step 4'");
    let (quick, _) = verify(&bundle, false);
    assert!(quick.contains("| step 4 ") && !quick.contains("step 1500"), "{quick}");
    let (full, _) = verify(&bundle, true);
    assert!(full.contains("| step 1500 ") && !full.contains("step 4"), "{full}");

    let matches = |full, text| Suite::read(&bundle, full).unwrap().checks[0].matches(text);
    assert!(matches(false, "step 4") && matches(false, "step 1500"));
    assert!(!matches(true, "step 4") && matches(true, "step 1500"));
}

/// `make verify` runs the suites of `SUITES`, so one that is not listed there would never be checked.
#[test]
fn every_suite_in_configs_is_shipped() {
    let folders = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs")).unwrap().map(|entry| entry.unwrap());
    let on_disk: BTreeSet<String> = folders
        .filter(|folder| folder.path().join("reference.toml").is_file())
        .map(|folder| folder.file_name().into_string().unwrap())
        .collect();
    assert_eq!(on_disk, SUITES.iter().map(|suite| suite.name.to_string()).collect());
}

/// The full checks take too long to run, so this is the only test that reads their conditions.
#[test]
fn every_shipped_condition_depends_on_our_value() {
    for bundle in SUITES {
        for full in [false, true] {
            for check in Suite::read(bundle, full).unwrap().checks {
                let condition = Expression::parse_in(&check.pass, &["x"]).unwrap();
                assert!(condition.uses("x"), "{}: {}", bundle.name, check.label());
            }
        }
    }
}
