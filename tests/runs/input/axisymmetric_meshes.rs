//! Graded and axisymmetric meshes, and specific storage.

use std::f64::consts::PI;

use crate::support::{Job, P1, assert_close};

/// A confined aquifer 2 m thick, pumped at 100 m³ a day.
const WELL: &str = "
    units = { length = 'm', time = 'day' }
    mesh = { axisymmetric = true, box = { origin = [0.1, 0], size = [2000, 2], cells = [100, 2], grading = [1e4, 1] } }
    material = [{ soil = 'sand', conductivity = 25, specific_storage = 1e-3 }]
    initial = [{ water_table = 30 }]
    boundary = [{ on = 'left', type = 'inflow', value = '-100/(2*pi*0.1*2)' }]
    time = { end = 1, tolerance = 1e-4 }
    probe = [{ at = [5, 1] }, { at = [100, 1] }]";

/// Theis (1935): the drawdown is `Q E₁(r² S / 4Tt) / 4πT`, here with E₁(2.5e-4) and E₁(0.1).
#[test]
fn a_well_draws_down_as_theis_says() {
    let heads = [7.717_08, 1.822_92].map(|well_function| 29.0 - well_function * 100.0 / (200.0 * PI));
    for job in Job::written(WELL).variants() {
        let run = job.on(2).attempt();
        assert_eq!(run.code, Some(0));
        assert!(run.summary().water.balance_error < 1e-8);
        assert_close(&run.probes("pressure_head"), &heads, 0.004);
        assert_close(&[run.total("water_inflow:left")], &[-100.0], 1e-9);
        assert_eq!(run.summary().units["volume"], "m3");
    }
}

#[test]
fn vertical_flow_in_a_cylinder_is_that_of_a_column() {
    let column = Job::written(
        "units = { length = 'cm', time = 'day' }
        mesh.box = { edges = [[0, 20, 30, 38, 44, 48, 50]] }
        material = [{ soil = 'loam' }]
        initial = [{ pressure_head = -100 }]
        boundary = [{ on = 'top', type = 'atmosphere', rain = 40 }, { on = 'bottom', type = 'free-drainage' }]
        roots = [{ where = 'z > 30', transpiration = 1 }]
        time = { end = 0.2, step = 0.01 }",
    );
    // Triangles lump their volume a little unevenly between top and bottom.
    for (column, tolerance) in [(column.set(&[P1]), 1e-3), (column, 1e-6)] {
        let cylinder =
            column.set(&["mesh={ axisymmetric = true, box = { edges = [[0, 3, 10], [0, 20, 30, 38, 44, 48, 50]] } }"]);
        let cylinder = cylinder.set(&["boundary.2={ on = 'left', type = 'pressure-head', value = 0 }"]);
        let column = column.run();
        let cylinder = cylinder.run();
        for name in ["water_stored", "runoff:top", "transpiration:roots", "water_inflow:bottom"] {
            let per_unit_area = cylinder.total(name) / (100.0 * PI);
            assert_close(&[per_unit_area / column.total(name)], &[1.0], tolerance);
        }
    }
}

#[test]
fn a_manufactured_solution_around_an_axis_has_second_order() {
    let job = Job::written(WELL).set(&[
        "initial=[]",
        "boundary=[]",
        "probe=[]",
        "material.0.specific_storage=0.1",
        "exact=[{ pressure_head = '2 + t*cos(2*x)*sin(z)' }]",
        "time={ end = 1, step = 0.5 }",
    ]);
    for job in [job.set(&[P1]), job] {
        let error = |cells: usize| {
            let mesh = format!("mesh.box={{ size = [1, 1], cells = [{cells}, {cells}], grading = [2, 0.5] }}");
            job.set(&[&mesh]).run().summary().errors["pressure_head"].l2
        };
        assert_close(&[(error(16) / error(32)).log2()], &[2.0], 0.15);
    }
}

#[test]
fn impossible_meshes_are_refused() {
    for (change, cause) in [
        ("mesh.box.origin=[-1, 0]", "is the radius"),
        ("mesh.box={ size = [1], cells = [4] }", "needs a 2D mesh"),
        ("mesh.box.grading=[1e30, 1]", "each beyond the last"),
        ("mesh.box={ edges = [[0, 2, 1], [0, 1]] }", "each beyond the last"),
        ("mesh.box.edges=[[0, 1], [0, 1]]", "not both"),
    ] {
        Job::written(WELL).set(&[change]).check().assert_fails(2, &[cause]);
    }
}
