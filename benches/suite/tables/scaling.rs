//! How time, memory and iterations change with ranks, cells and subdomains.

use crate::measure::{FinishedRun, Job, L_SCHEME_LDD, largest_difference, mesh_with_gmsh};
use crate::problems::{R2_64, R3_16, R3_48};
use crate::{BenchResult, print_header};

/// A random conductivity whose values span a factor of about a million.
const RANDOM: &str = "material.0.conductivity={ random = 'log-normal', median = 0.25, sigma = 2, correlation_length = 0.5, covariance = 'gaussian', seed = 1 }";

/// The speed-up on several ranks, beside the most that two cores of this machine can give.
pub fn ranks() -> BenchResult {
    print_header(
        "case | ranks | wall s | speed-up | of two separate runs | sweeps | largest difference from one rank, m",
    );
    let even_rain = R3_48.job().cells(&[64; 3]).set(&["boundary.0.where=1", "material.2.where=0", "time.step=1/64"]);
    let aquifer = Job::new("benches/cases/aquifer3");
    for (name, job, ranks) in [
        ("R3 64, even rain, 64 steps", even_rain, 2),
        ("aquifer, 64³", aquifer.cells(&[64; 3]), 2),
        ("aquifer, 32³, random", aquifer.cells(&[32; 3]).set(&[RANDOM]), 32),
    ] {
        // The three measurements take turns, so that a slow spell of the machine meets all of them.
        let mut alone = job.on(1).run()?;
        let mut shared = job.on(ranks).run()?;
        let mut pair_seconds = side_by_side(&job)?;
        let repeats = if ranks == 2 { 3 } else { 0 };
        for _ in 0..repeats {
            alone = alone.quicker(job.on(1).run()?);
            shared = shared.quicker(job.on(ranks).run()?);
            pair_seconds = pair_seconds.min(side_by_side(&job)?);
        }
        let best_possible_speed_up = format!("{:.2}", 2.0 * alone.cost.seconds / pair_seconds);
        for (run, ceiling) in [(&alone, String::new()), (&shared, best_possible_speed_up)] {
            let difference = largest_difference(&run.field("pressure_head")?, &alone.field("pressure_head")?);
            let seconds = run.cost.seconds;
            let summary = &run.summary;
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
fn side_by_side(job: &Job) -> BenchResult<f64> {
    let seconds = || job.on(1).run().map(|run| run.cost.seconds).map_err(|error| error.to_string());
    let (own, other) = std::thread::scope(|scope| {
        let other = scope.spawn(seconds);
        (seconds(), other.join())
    });
    let own = own?;
    let other = other.map_err(|_| "a run has panicked")??;
    Ok(own.max(other))
}

/// The time and memory for each cell as the mesh grows.
pub fn size() -> BenchResult {
    print_header("mesh | cells | wall s | linearisations | ns per cell and linearisation | bytes per cell");
    let row = |name: &str, run: FinishedRun| {
        let cells = run.summary.cells;
        let linearisations = run.summary.nonlinear_iterations;
        let nanoseconds = run.nanoseconds_per_cell_and_linearisation();
        let bytes = run.bytes_per_cell();
        println!("| {name} | {cells} | {:.1} | {linearisations} | {nanoseconds:.0} | {bytes:.0} |", run.cost.seconds);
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

/// Extends the 2D aquifer downwards and to the right, so that `cells_per_side` cells keep the size of 1/8 m.
fn enlarged(aquifer: &Job, cells_per_side: usize) -> Job {
    let side = cells_per_side / 8;
    aquifer.set(&[&format!("mesh.box.size=[{side}, {side}]"), &format!("mesh.box.origin=[0, {}]", 8.0 - side as f64)])
}

/// The growth of the iteration counts as cells and subdomains are added together.
pub fn subdomains() -> BenchResult {
    print_header(
        "aquifer | conductivity | subdomains | linearisations per step | sweeps per step | growth | sweeps if uncut",
    );
    let sizes_2d = [(16, vec![64; 2]), (64, vec![128; 2]), (256, vec![256; 2]), (1024, vec![512; 2])];
    let sizes_3d = [(16, vec![16, 16, 32]), (64, vec![32; 3]), (512, vec![64; 3])];
    for (name, case, sizes, is_enlarged) in [
        ("2D, refined", "benches/cases/aquifer2", &sizes_2d[..], false),
        ("2D, enlarged", "benches/cases/aquifer2", &sizes_2d[..], true),
        ("3D, refined", "benches/cases/aquifer3", &sizes_3d[..], false),
    ] {
        for (kind, changes) in [("uniform", &[][..]), ("random", &[RANDOM])] {
            let aquifer = Job::new(case).set(changes);
            let mut first_sweeps = None;
            for (subdomains, cells) in sizes {
                let job = if is_enlarged { enlarged(&aquifer, cells[0]) } else { aquifer.clone() };
                let run = job.cells(cells).subdomains(*subdomains).run()?;
                let linearisations = run.linearisations_per_step();
                let sweeps = run.sweeps_per_step();
                let uncut = job.cells(cells).run()?.sweeps_per_step();
                let growth = sweeps / *first_sweeps.get_or_insert(sweeps);
                println!(
                    "| {name} | {kind} | {subdomains} | {linearisations:.1} | {sweeps:.1} | {growth:.2} | {uncut:.1} |"
                );
            }
        }
    }
    Ok(())
}

/// The sweeps of the L-scheme with LDD as one mesh is cut into more subdomains.
pub fn l_scheme() -> BenchResult {
    print_header("sweeps per step (wall s), by subdomains | 1 or 2 | 4 | 16 | 64");
    let untuned =
        ["solver={ discretization = 'p1', mass = 'consistent' }", "subdomain=[]", "interface=[]", "time.end=0.1"];
    for (name, job) in [
        (R2_64.name, R2_64.job()),
        (R3_16.name, R3_16.job()),
        ("B, 100 steps", Job::new("configs/hybrid-ldd/b").set(&untuned)),
    ] {
        let mut entries = Vec::new();
        for subdomains in [1, 4, 16, 64] {
            let run = job.set(&L_SCHEME_LDD).subdomains(subdomains).run()?;
            entries.push(format!("{:.1} ({:.1})", run.sweeps_per_step(), run.cost.seconds));
        }
        println!("| {name} | {} |", entries.join(" | "));
    }
    Ok(())
}
