//! The layout and the content of the result files.

use std::io::BufRead;
use std::process::Stdio;

use hdf5::types::{FixedAscii, TypeDescriptor, VarLenUnicode};

use crate::support::{Job, Outcome, P1, VADOSE, assert_close, launch, project_file};

/// Saturated flow whose exact head, `3 + t (x + 2 z)/10`, the scheme reproduces.
const LINEAR: &str = r#"
    gravity = false
    units = { length = "cm", time = "h" }
    mesh.box = { size = [4, 3], cells = [4, 6] }
    material = [{ porosity = 0.4, conductivity = 5, retention = { law = "gardner", alpha = 1 } }]
    initial = [{ pressure_head = 3 }]
    boundary = [{ name = "all, around", on = "all", type = "pressure-head", value = "3 + t*(x + 2*z)/10" }]
    time = { end = 3, step = 1 }
    output.times = [1.5]
    probe = [{ name = 'a "b", c', at = [1.5, 0.25] }, { at = [2, 1] }, { at = [0.8, 2.1] }]
"#;

#[test]
fn three_ranks_write_the_exact_fields_in_the_order_of_the_mesh() {
    let run = Job::written(LINEAR).on(3).run();
    let results = run.results();
    assert_eq!(results.times(), [0.0, 1.5, 3.0]);
    for (index, time) in results.times().iter().enumerate() {
        let head = |cell: u32| 3.0 + time * (f64::from(cell % 4) + 0.5 + f64::from(cell / 4) + 0.5) / 10.0;
        assert_close(&results.field("pressure_head", index).unwrap(), &(0..24).map(head).collect::<Vec<_>>(), 1e-6);
        assert_close(&results.field("darcy_velocity", index).unwrap(), &[-0.5 * time, -time, 0.0].repeat(24), 1e-5);
    }
    assert_close(&run.probes("pressure_head"), &[3.6, 4.2, 4.5], 1e-6);
    assert_eq!(run.table("probes.csv")[0]["probe"], "a \"b\", c");
    let balance = run.table("balance.csv");
    assert_eq!(balance.iter().map(|row| &row["time"]).collect::<Vec<_>>(), ["0.0", "1.0", "1.5", "2.0", "3.0"]);
    assert_close(
        &["water_stored", "water_inflow:all, around"].map(|column| balance[4][column].parse().unwrap()),
        &[4.8, 0.0],
        1e-7,
    );
}

#[test]
fn the_file_has_the_layout_that_vtk_reads() {
    let run = Job::written(LINEAR).set(&["title=changed", "output.every=1.5"]).on(3).run();
    let file = hdf5::File::open(run.folder().join("results.vtkhdf")).unwrap();
    let numbers = |name: &str| file.dataset(name).unwrap().read_raw::<f64>().unwrap();
    let kind = file.group("VTKHDF").unwrap().attr("Type").unwrap();
    assert_eq!(kind.dtype().unwrap().to_descriptor().unwrap(), TypeDescriptor::FixedAscii(16));
    assert_eq!(kind.read_scalar::<FixedAscii<16>>().unwrap(), "UnstructuredGrid");
    assert_eq!(numbers("VTKHDF/Offsets"), (0..=24).map(|cell| f64::from(4 * cell)).collect::<Vec<_>>());
    assert_eq!(numbers("VTKHDF/Connectivity")[92..], [28.0, 29.0, 34.0, 33.0]);
    assert_close(&numbers("VTKHDF/Points")[102..], &[4.0, 3.0, 0.0], 1e-14);

    let fields = file.group("VTKHDF/CellData").unwrap().member_names().unwrap();
    assert_eq!(fields.len(), 9);
    for name in &fields {
        assert_eq!(numbers(&format!("VTKHDF/Steps/CellDataOffsets/{name}")), [0.0, 24.0, 48.0]);
    }
    let unit = file.dataset("VTKHDF/CellData/darcy_velocity").unwrap().attr("units").unwrap();
    assert_eq!(unit.read_scalar::<VarLenUnicode>().unwrap(), "cm/h");

    let case = String::from_utf8(file.dataset("vadose/case").unwrap().read_raw().unwrap()).unwrap();
    assert_eq!(Job::written(&case).run().summary().title, "changed");
    assert_eq!(numbers("vadose/iterations/residual").len(), run.summary().nonlinear_iterations);
    assert_eq!(numbers("vadose/steps/sweeps").iter().sum::<f64>(), run.summary().sweeps as f64);
}

#[test]
fn a_killed_run_leaves_its_outputs_readable() {
    let scratch = tempfile::tempdir().unwrap();
    let mut command = launch(VADOSE, 1);
    command.arg("run").arg(project_file("configs/showcase.toml")).args(["--set", "output.every=0.01", "--out"]);
    let mut child = command.arg(scratch.path()).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = std::io::BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains("10%")));
    child.kill().unwrap();
    child.wait().unwrap();

    let results = vadose::Results::open(scratch.path()).unwrap();
    assert!(results.times().len() > 50);
    assert!(results.summary().is_err());
    assert!(results.field("porosity", 0).unwrap_err().to_string().contains("no field `porosity`"));
    assert!(results.field("saturation", results.times().len() - 1).unwrap().iter().all(|&value| value > 0.1));
}

#[test]
fn compression_and_a_choice_of_fields_keep_the_values() {
    let job = Job::shipped("reference/r2").set(&["mesh.box.cells=[300,250]", "time.end=1e-4", "solver.subdomains=3"]);
    for ranks in [1, 3] {
        let plain = job.on(ranks).run();
        let compressed = job.set(&["output.compression=true"]).on(ranks).run();
        compressed.assert_equals(&plain.contents());
        let size = |run: &Outcome| run.folder().join("results.vtkhdf").metadata().unwrap().len();
        assert!(size(&compressed) < size(&plain) / 3);
    }
    let chosen = Job::written(LINEAR).set(&["output.fields=['darcy_velocity', 'pressure']", P1]).run();
    let names: Vec<_> = chosen.contents().into_keys().filter(|name| name.contains("Data/")).collect();
    assert_eq!(names, ["/VTKHDF/CellData/darcy_velocity", "/VTKHDF/CellData/pressure", "/VTKHDF/PointData/pressure"]);
    assert_close(&chosen.field("darcy_velocity"), &[-1.5, -3.0, 0.0].repeat(24), 1e-5);
    job.set(&["output.fields=['presure']"])
        .check()
        .assert_fails(2, &["output.fields.0: this run has no field `presure`; did you mean `pressure`?"]);
}
