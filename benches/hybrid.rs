//! Runs cases with their two-phase region, with two phases everywhere and with Richards everywhere, and compares the
//! time and the answer.

use std::error::Error;
use std::path::Path;

use vadose::{Case, Results, RunOptions, Simulation, World};

struct Benchmark {
    name: &'static str,
    case: &'static str,
    changes: &'static [(&'static str, &'static str)],
    /// The two-phase model everywhere, with a way out for the air where the hybrid has Richards.
    everywhere: &'static [(&'static str, &'static str)],
}

const TWO_PHASE: (&str, &str) = ("model", "[{ type = 'two-phase' }]");

const BENCHMARKS: &[Benchmark] = &[
    Benchmark {
        name: "showcase",
        case: "showcase",
        changes: &[],
        everywhere: &[
            TWO_PHASE,
            ("boundary.2", "{ on = 'surface', phase = 'nonwetting', type = 'pressure', value = 0 }"),
        ],
    },
    Benchmark {
        name: "A, last 100 steps, as published",
        case: "hybrid-ldd/a",
        changes: &[("time.start", "1.4")],
        everywhere: &[TWO_PHASE],
    },
];

fn main() -> Result<(), Box<dyn Error>> {
    println!("| case | model | wall s | linearisations | largest difference in saturation | in pressure |");
    println!("|---|---|---|---|---|---|");
    for benchmark in BENCHMARKS {
        let mut reference: Option<[Vec<f64>; 2]> = None;
        for (model, changes) in [("two-phase", benchmark.everywhere), ("hybrid", &[]), ("Richards", &[("model", "[]")])]
        {
            let (world, folder) = (World::alone(), tempfile::tempdir()?);
            let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("configs/{}.toml", benchmark.case));
            let mut case = Case::load(path, &world)?;
            benchmark.changes.iter().chain(changes).try_for_each(|(key, value)| case.set(key, value))?;
            let summary = Simulation::new(&case, &world)?.run(&RunOptions::new(folder.path()), |_| {})?;

            let results = Results::open(folder.path())?;
            let last = results.times().len() - 1;
            let fields = [results.field("saturation", last)?, results.field("pressure", last)?];
            let reference = reference.get_or_insert_with(|| fields.clone());
            let [saturation, pressure] = [0, 1].map(|field| {
                fields[field].iter().zip(&reference[field]).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
            });
            let (seconds, iterations, unit) =
                (summary.wall_seconds, summary.nonlinear_iterations, &summary.units["pressure"]);
            println!(
                "| {} | {model} | {seconds:.1} | {iterations} | {saturation:.1e} | {pressure:.1e} {unit} |",
                benchmark.name
            );
        }
    }
    Ok(())
}
