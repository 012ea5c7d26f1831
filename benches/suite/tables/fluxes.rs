//! What multi-point fluxes cost, and how they converge on meshes from Gmsh.

use crate::measure::{FinishedRun, Job, mesh_with_gmsh};
use crate::{BenchResult, print_header};

/// The time and memory of multi-point against two-point fluxes, on sheared boxes.
pub fn cost() -> BenchResult {
    print_header(
        "mesh | fluxes | wall s | linearisations | sweeps | ns per cell and linearisation | over two-point | bytes per cell",
    );
    // The patch that gets the rain moves with the sheared top.
    let sheared_2d = Job::new("configs/reference/r2").cells(&[192; 2]).set(&[
        "mesh.box.shear=0.5",
        "probe=[]",
        "boundary.0.where=x < 1.5",
    ]);
    let sheared_3d = Job::new("configs/reference/r3").cells(&[48; 3]).set(&[
        "mesh.box.map=['x + 0.5*z', 'y + 0.3*z + 0.2*x', 'z']",
        "probe=[]",
        "boundary.0.where=x < 1.5 and y - 0.2*x < 0.9",
    ]);
    for (name, job) in [("R2 192, sheared", sheared_2d), ("R3 48, sheared", sheared_3d)] {
        let mut two_point_nanoseconds = None;
        for kind in ["tpfa", "mpfa-o", "mpfa-l"] {
            let run = job.set(&[&format!("solver.discretization={kind}")]).best()?;
            let linearisations = run.summary.nonlinear_iterations;
            let sweeps = run.summary.sweeps;
            let nanoseconds = run.nanoseconds_per_cell_and_linearisation();
            let ratio = nanoseconds / *two_point_nanoseconds.get_or_insert(nanoseconds);
            let bytes = run.bytes_per_cell();
            println!(
                "| {name} | {kind} | {:.2} | {linearisations} | {sweeps} | {nanoseconds:.0} | {ratio:.2} | {bytes:.0} |",
                run.cost.seconds
            );
        }
    }
    Ok(())
}

/// The errors of multi-point fluxes with a tilted conductivity tensor, on ever finer simplices.
pub fn convergence() -> BenchResult {
    print_header("mesh | cells | largest error of a linear head | error of a smooth one | order | sweeps | wall s");
    let folder = tempfile::tempdir()?;
    let tensor_2d = "[[64.36, 47.52], [47.52, 36.64]]";
    let tensor_3d = "[[45, 44, 22], [44, 45, 22], [22, 22, 12]]";
    for (name, dimension, tensor, sizes) in
        [("triangles", 2, tensor_2d, [0.1, 0.05, 0.025]), ("tetrahedra", 3, tensor_3d, [0.28, 0.14, 0.07])]
    {
        // The number of cells and the error on the previous, coarser mesh.
        let mut previous: Option<(f64, f64)> = None;
        for size in sizes {
            let mesh = mesh_with_gmsh(if dimension == 2 { "square" } else { "cube" }, size, folder.path())?;
            let job = Job::new("benches/cases/tilted").set(&[&mesh, &format!("material.0.conductivity={tensor}")]);
            let linear =
                job.set(&["exact.0.pressure_head=1 + x + y - 2*z"]).run()?.summary.errors["pressure_head"].maximum;
            let FinishedRun { cost, summary, .. } = job.run()?;
            let cells = summary.cells as f64;
            let error = summary.errors["pressure_head"].l2;
            let order = match previous {
                Some((previous_cells, previous_error)) => {
                    let order = f64::from(dimension) * (previous_error / error).log(cells / previous_cells);
                    format!("{order:.2}")
                }
                None => String::new(),
            };
            previous = Some((cells, error));
            println!(
                "| {name} | {cells} | {linear:.0e} | {error:.2e} | {order} | {} | {:.1} |",
                summary.sweeps, cost.seconds
            );
        }
    }
    Ok(())
}
