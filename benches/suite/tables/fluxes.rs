//! What multi-point fluxes cost, and how they converge on meshes from Gmsh.

use crate::measure::{Finished, Job, mesh_with_gmsh};
use crate::{Outcome, header};

pub fn cost() -> Outcome {
    header(
        "mesh | fluxes | wall s | linearisations | sweeps | ns per cell and linearisation | over two-point | bytes per cell",
    );
    for (name, case, cells) in [("R2 192, sheared", "r2", &[192; 2][..]), ("R3 48, sheared", "r3", &[48; 3])] {
        let shear = if cells.len() == 2 {
            "mesh.box.shear=0.5"
        } else {
            "mesh.box.map=['x + 0.5*z', 'y + 0.3*z + 0.2*x', 'z']"
        };
        let job = Job::new(&format!("configs/reference/{case}")).cells(cells).set(&[shear, "probe=[]"]);
        // The patch that gets the rain moves with the top.
        let job = job.set(&[if cells.len() == 2 {
            "boundary.0.where=x < 1.5"
        } else {
            "boundary.0.where=x < 1.5 and y - 0.2*x < 0.9"
        }]);
        let mut two_point = None;
        for kind in ["tpfa", "mpfa-o", "mpfa-l"] {
            let Finished { cost, summary, .. } = job.set(&[&format!("solver.discretization={kind}")]).best()?;
            let (count, sweeps) = (summary.nonlinear_iterations, summary.sweeps);
            let (each, bytes) =
                (1e9 * cost.seconds / (summary.cells * count) as f64, cost.bytes / summary.cells as f64);
            let ratio = each / *two_point.get_or_insert(each);
            println!(
                "| {name} | {kind} | {:.2} | {count} | {sweeps} | {each:.0} | {ratio:.2} | {bytes:.0} |",
                cost.seconds
            );
        }
    }
    Ok(())
}

pub fn convergence() -> Outcome {
    header("mesh | cells | largest error of a linear head | error of a smooth one | order | sweeps | wall s");
    let folder = tempfile::tempdir()?;
    let (flat, solid) = ("[[64.36, 47.52], [47.52, 36.64]]", "[[45, 44, 22], [44, 45, 22], [22, 22, 12]]");
    for (name, dimension, tensor, sizes) in
        [("triangles", 2, flat, [0.1, 0.05, 0.025]), ("tetrahedra", 3, solid, [0.28, 0.14, 0.07])]
    {
        let mut last: Option<[f64; 2]> = None;
        for size in sizes {
            let mesh = mesh_with_gmsh(if dimension == 2 { "square" } else { "cube" }, size, folder.path())?;
            let job = Job::new("benches/cases/tilted").set(&[&mesh, &format!("material.0.conductivity={tensor}")]);
            let linear =
                job.set(&["exact.0.pressure_head=1 + x + y - 2*z"]).run()?.summary.errors["pressure_head"].maximum;
            let Finished { cost, summary, .. } = job.run()?;
            let (cells, error) = (summary.cells as f64, summary.errors["pressure_head"].l2);
            let order = last
                .replace([cells, error])
                .map(|[fewer, larger]| f64::from(dimension) * (larger / error).log(cells / fewer));
            let order = order.map_or(String::new(), |order| format!("{order:.2}"));
            println!(
                "| {name} | {cells} | {linear:.0e} | {error:.2e} | {order} | {} | {:.1} |",
                summary.sweeps, cost.seconds
            );
        }
    }
    Ok(())
}
