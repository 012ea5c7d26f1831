//! Files stored by every version of the formats must stay readable. The files in `tests/formats` are never regenerated.

use std::process::Command;

use crate::support::{Job, Outcome, VADOSE, assert_close, launch, project_file};

#[test]
fn stored_runs_resume_and_stored_studies_open() {
    for version in std::fs::read_dir(project_file("tests/formats")).unwrap().map(|entry| entry.unwrap().path()) {
        let mut copy = Command::new("cp");
        copy.arg("-R").arg(version.join(".")).arg(".");
        let stored = Outcome::of(&mut copy, tempfile::tempdir().unwrap());
        assert_eq!(stored.results().times(), [0.0, 0.5, 1.0]);
        assert_close(&[stored.summary().water.inflow["top"]], &[0.04], 1e-12);

        let text = |name: &str| std::fs::read_to_string(version.join(name)).unwrap();
        let longer = Job::written(&text("case.toml")).with_file("rain.csv", &text("rain.csv")).set(&["time.end=2"]);
        let mut resumed = longer.on(3).resume(stored);
        let unbroken = longer.run();
        assert!(resumed.code == Some(0) && resumed.stdout.contains("Resuming at"), "{}", resumed.stderr);
        for field in ["pressure_head", "saturation", "concentration"] {
            assert_close(&resumed.field(field), &unbroken.field(field), 1e-6);
        }
        for folder in ["out", "study"] {
            resumed = Outcome::of(launch(VADOSE, 1).args(["report", folder]), resumed.scratch);
            assert_eq!(resumed.code, Some(0), "{}", resumed.stderr);
        }
    }
}
