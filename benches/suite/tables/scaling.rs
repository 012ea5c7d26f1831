//! How time, memory and iterations change with ranks, cells and subdomains.

use crate::measure::{Finished, Job, largest_difference, mesh_with_gmsh};
use crate::problems::{R2_64, R3_16, R3_48};
use crate::{Outcome, header};

pub const L_SCHEME_LDD: [&str; 2] = ["solver.linearization=l-scheme", "solver.coupling=ldd"];
/// Its values span a factor of about a million.
const RANDOM: &str = "material.0.conductivity={ random = 'log-normal', median = 0.25, sigma = 2, correlation_length = 0.5, covariance = 'gaussian', seed = 1 }";

pub fn ranks() -> Outcome {
    header("case | ranks | wall s | speed-up | of two separate runs | sweeps | largest difference from one rank, m");
    let everywhere = R3_48.job().cells(&[64; 3]).set(&["boundary.0.where=1", "material.2.where=0", "time.step=1/64"]);
    let aquifer = Job::new("benches/cases/aquifer3");
    for (name, job, ranks) in [
        ("R3 64, even rain, 64 steps", everywhere, 2),
        ("aquifer, 64³", aquifer.cells(&[64; 3]), 2),
        ("aquifer, 32³, random", aquifer.cells(&[32; 3]).set(&[RANDOM]), 32),
    ] {
        // The three take turns, so that a slow spell of the machine meets all of them.
        let (mut alone, mut shared, mut pair) = (job.on(1).run()?, job.on(ranks).run()?, side_by_side(&job)?);
        for _ in 0..if ranks == 2 { 3 } else { 0 } {
            (alone, shared, pair) =
                (alone.quicker(job.on(1).run()?), shared.quicker(job.on(ranks).run()?), pair.min(side_by_side(&job)?));
        }
        for (run, ceiling) in [(&alone, String::new()), (&shared, format!("{:.2}", 2.0 * alone.cost.seconds / pair))] {
            let difference = largest_difference(&run.field("pressure_head")?, &alone.field("pressure_head")?);
            let (seconds, summary) = (run.cost.seconds, &run.summary);
            println!(
                "| {name} | {} | {seconds:.1} | {:.2} | {ceiling} | {} | {difference:.0e} |",
                summary.ranks,
                alone.cost.seconds / seconds,
                summary.sweeps
            );
        }
    }
    Ok(())
}

/// The time for two copies of a job at once, which shows what the machine's second core is worth.
fn side_by_side(job: &Job) -> Outcome<f64> {
    let seconds = || job.on(1).run().map(|run| run.cost.seconds).map_err(|error| error.to_string());
    let (own, other) = std::thread::scope(|scope| {
        let other = scope.spawn(seconds);
        (seconds(), other.join())
    });
    Ok(own?.max(other.map_err(|_| "a run has panicked")??))
}

pub fn size() -> Outcome {
    header("mesh | cells | wall s | linearisations | ns per cell and linearisation | bytes per cell");
    let row = |name: &str, Finished { cost, summary, .. }: Finished| {
        let (cells, count) = (summary.cells, summary.nonlinear_iterations);
        let (nanoseconds, bytes) = (1e9 * cost.seconds / (cells * count) as f64, cost.bytes / cells as f64);
        println!("| {name} | {cells} | {:.1} | {count} | {nanoseconds:.0} | {bytes:.0} |", cost.seconds);
    };
    row("R3 48", R3_48.job().best()?);
    row("R3 144", R3_48.job().cells(&[144; 3]).run()?);

    let folder = tempfile::tempdir()?;
    match mesh_with_gmsh("cube", 0.033, folder.path()) {
        Ok(mesh) => row("R3, tetrahedra", Job::new("configs/reference/r3").set(&[&mesh]).run()?),
        Err(cause) => eprintln!("No tetrahedra: {cause}."),
    }
    Ok(())
}

pub fn subdomains() -> Outcome {
    header(
        "aquifer | conductivity | subdomains | linearisations per step | sweeps per step | growth | sweeps if uncut",
    );
    let flat = [(16, vec![64; 2]), (64, vec![128; 2]), (256, vec![256; 2]), (1024, vec![512; 2])];
    let solid = [(16, vec![16, 16, 32]), (64, vec![32; 3]), (512, vec![64; 3])];
    for (name, sizes) in [("2D, refined", &flat[..]), ("2D, enlarged", &flat[..]), ("3D, refined", &solid[..])] {
        for (kind, changes) in [("uniform", &[][..]), ("random", &[RANDOM])] {
            let (aquifer, mut first) = (Job::new(&format!("benches/cases/aquifer{}", &name[..1])).set(changes), None);
            for (subdomains, cells) in sizes {
                // The cells keep their size, and the aquifer grows downwards and to the right.
                let side = cells[0] / 8;
                let larger =
                    [format!("mesh.box.size=[{side}, {side}]"), format!("mesh.box.origin=[0, {}]", 8.0 - side as f64)];
                let job =
                    if name.ends_with("enlarged") { aquifer.set(&[&larger[0], &larger[1]]) } else { aquifer.clone() };
                let [linearisations, sweeps] = job.cells(cells).subdomains(*subdomains).run()?.per_step();
                let [_, uncut] = job.cells(cells).run()?.per_step();
                let growth = sweeps / *first.get_or_insert(sweeps);
                println!(
                    "| {name} | {kind} | {subdomains} | {linearisations:.1} | {sweeps:.1} | {growth:.2} | {uncut:.1} |"
                );
            }
        }
    }
    Ok(())
}

pub fn l_scheme() -> Outcome {
    header("sweeps per step (wall s), by subdomains | 1 or 2 | 4 | 16 | 64");
    let untuned =
        ["solver={ discretization = 'p1', mass = 'consistent' }", "subdomain=[]", "interface=[]", "time.end=0.1"];
    for (name, job) in [
        (R2_64.name, R2_64.job()),
        (R3_16.name, R3_16.job()),
        ("B, 100 steps", Job::new("configs/hybrid-ldd/b").set(&untuned)),
    ] {
        let cell = |subdomains| {
            let run = job.set(&L_SCHEME_LDD).subdomains(subdomains).run()?;
            Ok(format!("{:.1} ({:.1})", run.per_step()[1], run.cost.seconds))
        };
        println!("| {name} | {} |", [1, 4, 16, 64].map(cell).into_iter().collect::<Outcome<Vec<_>>>()?.join(" | "));
    }
    Ok(())
}
