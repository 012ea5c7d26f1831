//! Material properties that differ from cell to cell: from HDF5 files, from the data of a mesh, and random fields.

use std::path::Path;

use crate::support::{Job, P1, assert_close, largest_difference, project_file};

/// Saturated flow from left to right.
const BLOCK: &str = r#"
    units = { length = "m", time = "day" }
    gravity = false
    mesh.box = { size = [6, 5, 4], cells = [6, 5, 4] }
    initial = [{ pressure_head = 1 }]
    boundary = [{ on = "left", type = "pressure-head", value = 2 }, { on = "right", type = "pressure-head", value = 1 }]
    time = { end = 1, step = 1 }
    material = [{ porosity = 0.4, conductivity = 1, retention = { law = "gardner", alpha = 1 } }]
"#;

/// Adds a dataset to the HDF5 file at `path`.
fn write_dataset(path: &Path, name: &str, shape: &[usize], values: &[f64]) {
    let file = hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).append(path).unwrap();
    file.new_dataset::<f64>().shape(shape).create(name).unwrap().write_raw(values).unwrap();
}

#[test]
fn values_from_hdf5_act_as_the_formulas_that_made_them() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("soil.h5");
    let centres = || (0..120).map(|cell| [cell % 6, cell / 6 % 5, cell / 30].map(|index| f64::from(index) + 0.5));
    write_dataset(&path, "k", &[4, 5, 6], &Vec::from_iter(centres().map(|[x, y, z]| 100.0 * (x * y + z * z))));
    write_dataset(
        &path,
        "pores",
        &[120],
        &Vec::from_iter(centres().map(|[x, y, z]| 0.1 + (x + 2.0 * y + 3.0 * z) / 100.0)),
    );
    write_dataset(&path, "turned", &[6, 5, 4], &[1.0; 120]);
    write_dataset(&path, "holed", &[120], &Vec::from_iter(centres().map(|[x, ..]| (x - 1.0).sqrt())));
    let from_file =
        |key: &str, rest: &str| format!("material.0.{key}={{ file = '{}', dataset = {rest} }}", path.display());

    for job in [Job::written(BLOCK), Job::written(BLOCK).set(&[P1])] {
        let expected =
            job.set(&["material.0.conductivity=x*y + z^2", "material.0.porosity=0.1 + (x + 2*y + 3*z)/100"]).run();
        let job = job.set(&[&from_file("conductivity", "'k', unit = 'cm/day'"), &from_file("porosity", "'pores'")]);
        for run in [job.run(), job.set(&["solver.subdomains=5"]).on(3).run()] {
            for field in ["darcy_velocity", "water_content"] {
                assert_close(&run.field(field), &expected.field(field), 1e-6);
            }
            assert_close(&run.field("conductivity"), &Vec::from_iter(centres().map(|[x, y, z]| x * y + z * z)), 1e-12);
        }
    }
    for (key, rest, cause) in [
        ("conductivity", "'turned'", "[4, 5, 6], with z first"),
        ("conductivity", "'pore'", "did you mean `pores`?"),
        ("conductivity", "'holed'", "no finite value"),
        ("conductivity", "'k', unit = 'm'", "a length per time"),
        ("porosity", "'k'", "at most 1"),
    ] {
        Job::written(BLOCK).set(&[&from_file(key, rest)]).on(2).check().assert_fails(2, &[key, cause]);
    }
}

#[test]
fn layers_from_the_data_of_a_mesh_conduct_in_series() {
    let mesh = std::fs::read_to_string(project_file("tests/meshes/layers-22.msh")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let job = |text: &str, name: &str| {
        std::fs::write(folder.path().join("mesh.msh"), text).unwrap();
        Job::written(BLOCK).set(&[
            &format!("mesh.file='{}'", folder.path().join("mesh.msh").display()),
            &format!("material.0.conductivity={{ mesh_data = '{name}' }}"),
            "boundary=[{ type = 'pressure-head', value = '2 - z/4' }]",
        ])
    };
    for ranks in [1, 3] {
        let run = job(&mesh, "Ks").on(ranks).run();
        let flux = 1.0 / (1.0 / 2.0 + 1.0 / 0.5 + 1.0 / 4.0 + 1.0 / 1.0);
        for velocity in run.field("darcy_velocity").chunks(3) {
            assert_close(velocity, &[0.0, 0.0, flux], 1e-7);
        }
        assert_close(&run.field("pressure_head")[..1], &[2.0 - flux * 0.5 / 2.0], 1e-7);
    }
    assert!(job(&mesh, "Ks").check().stdout.contains("conductivity 0.5 to 4 m/day"));
    job(&mesh, "ks").check().assert_fails(2, &["conductivity", "did you mean `Ks`?"]);
    job(&mesh.replace("\n13 4\n", "\n99 4\n"), "Ks").check().assert_fails(2, &["no finite value", "z = 2.5"]);
    job(&mesh.replace("\n13 4\n", "\n13 four\n"), "Ks").check().assert_fails(2, &["line", "four"]);
}

#[test]
fn a_random_field_has_its_statistics_and_depends_on_its_seed_alone() {
    let porosity = |seed: usize, ranks: usize| {
        let field = format!(
            "{{ random = 'log-normal', median = 0.1, sigma = 0.3, correlation_length = [0.1, '20 cm'], seed = {seed} }}"
        );
        let job = Job::written(BLOCK)
            .set(&["mesh.box={ size = [12, 12], cells = [60, 60] }", &format!("material.0.porosity={field}")]);
        job.on(ranks).run().field("porosity")
    };
    let first = porosity(7, 1);
    assert_eq!(first, porosity(7, 3));
    assert!(largest_difference(&first, &porosity(8, 1)) > 0.1);
    let log_moment = |power| first.iter().map(|value| (value / 0.1).ln().powi(power)).sum::<f64>() / 3600.0;
    assert_close(&[log_moment(1), log_moment(2).sqrt()], &[0.0, 0.3], 0.03);
}
