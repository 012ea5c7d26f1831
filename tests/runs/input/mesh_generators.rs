//! The mesh generators, checked by the volume of each mesh and the flow through it.

use std::f64::consts::PI;

use crate::support::{Job, assert_close};

/// Steady flow with a linear head. The porosity is 1, so the stored water equals the volume of the mesh.
const SATURATED: &str = "
    gravity = false
    model = [{ type = 'single-phase' }]
    material = [{ porosity = 1, conductivity = 2 }]
    exact = [{ pressure_head = '1 + x - z' }]
    initial = [{ pressure_head = 0 }]
    time.steady = true
    solver.discretization = 'mpfa-o'";

#[test]
fn each_kind_has_its_volume_and_keeps_a_linear_head() {
    for (mesh, volume, tolerance) in [
        ("box = { size = [2, 1], cells = [5, 4], shear = 0.5, perturbation = 0.2 }", 2.0, 1e-12),
        ("box = { size = [2, 1], cells = [5, 4], top = '1 + x/2', bottom = 'x/4' }", 2.5, 1e-12),
        ("box = { size = [2, 1], cells = [5, 4], top = '0.9 - 0.3*x', terrain = 'cut' }", 1.2, 1e-12),
        ("box = { size = [2, 1, 1], cells = [5, 3, 4], top = '0.93 - 0.2*x - 0.1*y', terrain = 'cut' }", 1.36, 1e-12),
        ("box = { size = [2, 1, 1], cells = [3, 2, 2], split = 'pyramids' }", 2.0, 1e-12),
        (
            "box = { size = [9, 5, 1], cells = [9, 5, 2], wells = [{ at = [2.5, 2.5], radius = 0.05 }, { at = [6.5, 2.5], radius = 0.1, sectors = 8 }] }",
            45.0,
            1e-12,
        ),
        ("radial = { radii = [1, 3], wellbore = false, levels = [0, 1, 2] }", 16.0 * PI, 1e-12),
        ("shell = { grid = 'voronoi', cells = 300, radii = [1, 1.5, 2] }", 28.0 * PI / 3.0, 0.03),
    ] {
        let run = Job::written(SATURATED).set(&[&format!("mesh={{ {mesh} }}")]).on(3).run();
        assert_close(&[run.summary().water.r#final / volume], &[1.0], tolerance);
        // A wellbore conducts better than the rock, so the head around it is not linear.
        assert!(mesh.contains("wells") || run.summary().errors["pressure_head"].maximum < 1e-9, "{mesh}");
    }
}

#[test]
fn polyhedra_are_written_with_their_faces() {
    let run =
        Job::written(SATURATED).set(&["mesh.shell={ grid = 'dodecahedron', cells = 42, radii = [1, 2] }"]).on(2).run();
    // 42 is also VTK's number for a polyhedron. The cells are 12 pentagonal and 30 hexagonal prisms.
    assert_eq!(run.dataset("VTKHDF/Types"), [42.0; 42]);
    assert_eq!(run.dataset("VTKHDF/NumberOfFaces").iter().sum::<f64>(), 12.0 * 7.0 + 30.0 * 8.0);
}

#[test]
fn heights_come_from_a_table_or_a_raster() {
    let job = Job::written(SATURATED)
        .set(&["mesh.box={ size = [2, 1, 1], cells = [4, 2, 2], top = { file = 'ground', unit = 'cm' } }"]);
    let raster = "ncols 2\nnrows 2\nxllcenter 0\nyllcenter 0\ncellsize 200\nNODATA_value -9999\n300 400\n100 200\n";
    for text in ["x,y,z\n0,0,100\n200,0,200\n0,100,200\n200,100,300\n", raster] {
        assert_close(&[job.with_file("ground", text).on(2).run().summary().water.r#final], &[4.0], 1e-12);
    }
    job.with_file("ground", "x,y,z\n0,0,100\n200,0,200\n0,100,200\n")
        .attempt()
        .assert_fails(2, &["mesh.box.top", "ground"]);
    job.with_file("ground", &raster.replace("400", "-9999")).attempt().assert_fails(2, &["mesh.box.top"]);
}

#[test]
fn a_mesh_that_cannot_be_made_is_refused() {
    for (keys, cause) in [
        ("map = ['x', 'z*(0.5 - x)']", "the cell that comes from"),
        ("top = '-1', terrain = 'cut'", "no cell is left"),
        ("wells = [{ at = [0.3, 0.3], radius = 0.2 }]", "do not fit"),
        (
            "wells = [{ at = [0.1, 0.1], radius = 0.01 }, { at = [0.3, 0.3], radius = 0.01 }]",
            "between those of any two wells",
        ),
    ] {
        let job = Job::written(SATURATED).set(&[&format!("mesh.box={{ size = [1, 1], cells = [5, 5], {keys} }}")]);
        job.on(2).attempt().assert_fails(2, &["mesh.box", cause]);
    }
}
