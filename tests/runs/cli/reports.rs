//! The HTML page of `vadose report`, opened in a real browser, and scaling studies with their reports.

use std::path::Path;
use std::process::Command;

use base64::Engine;

use crate::shared_cases::{HYBRID, slab};
use crate::support::{Job, Outcome, VADOSE, assert_close, assert_contains_all, launch};

/// A name that would act as a spreadsheet formula, as markup or as a script if it were not escaped.
const HOSTILE: &str = "=1+1</title></text></pre><script>throw 1</script>&amp;\"";

/// Runs `vadose report` on the output folder of `run`.
fn report(run: Outcome, arguments: &[&str]) -> Outcome {
    Outcome::of(launch(VADOSE, 1).args(["report", "out"]).args(arguments), run.scratch)
}

/// The page that a successful `vadose report` has written.
fn page(report: &Outcome) -> String {
    assert_eq!(report.code, Some(0), "{}", report.stderr);
    std::fs::read_to_string(report.folder().join("report.html")).unwrap()
}

/// Loads `page` in headless Chromium, runs `script` in it, and returns the resulting document. A script passes its
/// findings back by writing them into the title.
fn browse(page: &str, script: &str, scratch: &Path) -> String {
    let path = scratch.join("browsed.html");
    let on_load = format!("<script>addEventListener('load', () => {{ {script} }})</script></body>");
    std::fs::write(&path, page.replace("</body>", &on_load)).unwrap();
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update \
                 --disable-sync --enable-logging=stderr --dump-dom";
    // Chromium does not start as root with its sandbox.
    let is_root = std::os::unix::fs::MetadataExt::uid(&path.metadata().unwrap()) == 0;
    let run = |browser: &str| {
        let mut command = Command::new(browser);
        command.args(flags.split_whitespace()).args(is_root.then_some("--no-sandbox"));
        command.arg(format!("--user-data-dir={}", scratch.join("profile").display())).arg(&path).output().ok()
    };
    let given = std::env::var("CHROMIUM").ok();
    let mut browsers = given.as_deref().into_iter().chain(["chromium", "chromium-browser", "google-chrome"]);
    let output = browsers.find_map(run);
    let output = output.expect("this test needs Chromium on the PATH, or named by CHROMIUM");
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !log.contains(":CONSOLE"), "{log}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_browser_shows_the_report_and_users_text_stays_text() {
    let named = ["title", "probe.0.name", "well.0.name"].map(|key| format!("{key}='{HOSTILE}'"));
    let run = slab().set(&[HYBRID]).set(&named.each_ref().map(String::as_str)).on(3).run();
    assert_eq!([&run.table("probes.csv")[0]["probe"], &run.table("wells.csv")[0]["well"]], [&format!("'{HOSTILE}"); 2]);
    let report = report(run, &[]);
    let page = page(&report);
    for part in [
        "pressure head [m]",
        "time [day]",
        "x [m]",
        "two-phase",
        "Step sizes",
        "the hardest",
        "water rate [m2/day]",
        "inflow: aquifer",
    ] {
        assert!(page.contains(part), "no `{part}`");
    }
    assert!(!page.replace("http://www.w3.org/2000/svg", "").contains("://"));

    let script =
        "const slider = document.querySelector('input'); slider.value = 2; slider.dispatchEvent(new Event('input'));
        const count = (selector, test) => [...document.querySelectorAll(selector)].filter(test).length;
        document.title = [
            document.querySelector('output').textContent,
            count('figure:first-child image', (image) => image.style.display != 'none'),
            count('h1, text', (text) => text.textContent.trim().startsWith('=1+1</title>')),
            document.scripts.length,
        ];";
    // The name stands in the heading, and in the legends of four charts of the probe and two of the well.
    let document = browse(&page, script, report.scratch.path());
    assert!(document.contains("<title>t = 0.2 day,3,7,2</title>"), "{}", &document[..600]);
}

#[test]
fn a_slice_shows_the_values_where_they_are() {
    let case = r#"
        gravity = false
        mesh.box = { size = [2, 1, 1], cells = [8, 4, 4] }
        material = [{ soil = "sand" }]
        initial = [{ pressure_head = "1 + x + 10*y*z" }]
        time = { end = 1, step = 1 }
        output.fields = "pressure_head"
    "#;
    let run = report(Job::written(case).run(), &["--slice", "y=1"]);
    let page = page(&run);
    let data = page.split("base64,").nth(1).unwrap().split('"').next().unwrap();
    let bytes = base64::engine::general_purpose::STANDARD.decode(data).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
    let width = reader.info().width as usize;
    let mut shades = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut shades).unwrap();
    // The corners from the top left, as shares of the range 1.75 + 10 × 0.875 × 0.75.
    let corners = [0, width - 1, shades.len() - width, shades.len() - 1].map(|pixel| f64::from(shades[pixel]) / 253.0);
    assert_close(&corners, &[6.5625 / 8.3125, 1.0, 0.0, 1.75 / 8.3125], 0.01);
    assert!(page.contains("Fields at y = 1 m"));
    assert!(!page.contains("Saturation"));

    let outside = report(run, &["--slice", "z=3"]);
    outside.assert_fails(2, &["z = 3 m lies outside the mesh"]);
    report(outside, &["--out", "case.toml"]).assert_fails(2, &["case.toml exists and is no report"]);
    report(slab().check(), &[]).assert_fails(2, &["out is no folder with results"]);
}

/// Runs `vadose study` with the options that its own mpirun needs on a test machine.
fn scaling_study(job: &Job, scratch: tempfile::TempDir, arguments: &[&str]) -> Outcome {
    let options = ["--allow-run-as-root", "--oversubscribe", "--bind-to", "none"]
        .map(|option| format!("--launcher-option={option}"));
    let mut command = job.command(scratch.path(), &[&["study", "--out", "out"], arguments].concat());
    Outcome::of(command.args(options).env("OMPI_MCA_mpi_yield_when_idle", "1"), scratch)
}

#[test]
fn a_scaling_study_launches_its_runs_and_gathers_their_figures() {
    let job = slab().set(&[HYBRID, "time.end=0.1", &format!("title='{HOSTILE}'")]);
    let study = scaling_study(&job, tempfile::tempdir().unwrap(), &["--ranks", "1,3"]);
    assert_eq!(study.code, Some(0), "{}", study.stderr);
    let file = hdf5::File::open(study.folder().join("study.h5")).unwrap();
    let numbers = |name: &str| file.dataset(name).unwrap().read_raw::<f64>().unwrap();
    let seconds = numbers("table/seconds");
    assert_eq!(numbers("table/ranks"), [1.0, 3.0]);
    assert_eq!(numbers("run-1/cells").iter().sum::<f64>(), 256.0);
    assert_close(&numbers("table/efficiency"), &[1.0, seconds[0] / (3.0 * seconds[1])], 1e-12);
    assert_eq!(numbers("run-0/messages"), [0.0]);
    assert!(numbers("run-1/messages").iter().all(|&count| count >= numbers("table/sweeps")[1]));
    let columns = file.group("table").unwrap().member_names().unwrap();
    let phases = columns.iter().filter(|name| name.starts_with("seconds:"));
    let seconds_of_all_phases: f64 = phases.map(|name| numbers(&format!("table/{name}"))[0]).sum();
    assert_close(&[seconds_of_all_phases], &seconds[..1], 1e-12);
    drop(file);

    let rows = study.table("study.csv");
    let gathered = scaling_study(&job, study.scratch, &["--ranks", "1,3", "--gather"]);
    assert_eq!(gathered.code, Some(0));
    assert_eq!(gathered.table("study.csv"), rows);
    let other = scaling_study(&job, gathered.scratch, &["--ranks", "1,2", "--gather"]);
    other.assert_fails(2, &["holds other runs"]);
    let report = report(other, &[]);
    let document = browse(&page(&report), "", report.scratch.path());
    assert_contains_all(&document, &["Strong scaling", "wall time [s]", "Each of 3 ranks"]);
}

#[test]
fn in_weak_scaling_the_box_keeps_pace_with_the_ranks() {
    let job = slab().set(&["time.end=0.01", "well=[]", "mesh.box.size.0='200 cm'"]);
    for (growth, cells, width) in [("cells", "506", 2.0), ("width", "512", 4.0)] {
        let study = scaling_study(
            &job,
            tempfile::tempdir().unwrap(),
            &["--ranks", "1,2", "--scaling", "weak", "--grow", growth],
        );
        assert_eq!(study.code, Some(0), "{}", study.stderr);
        let points =
            hdf5::File::open(study.folder().join("run-1/results.vtkhdf")).unwrap().dataset("VTKHDF/Points").unwrap();
        assert_eq!(study.table("study.csv")[1]["cells"], cells);
        let largest_coordinate = points.read_raw().unwrap().into_iter().fold(0.0, f64::max);
        assert_eq!(largest_coordinate, width);
    }
    scaling_study(&Job::shipped("dam"), tempfile::tempdir().unwrap(), &["--ranks", "1,2", "--scaling", "weak"])
        .assert_fails(2, &["needs a mesh.box"]);
    job.on(2).study(&["--ranks", "1,2"]).assert_fails(2, &["without mpirun"]);
}
