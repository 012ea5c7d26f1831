//! Prints the tables of the performance page. `make bench` runs all, and `make bench ARGS="peers size"` some.

mod measure;
mod peers;
mod problems;
mod soil_columns;
mod tables;

use peers::{opm, richards};
use tables::{bandwidth, fluxes, ldd, models, scaling, soils};

type BenchResult<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Runs the benchmarks of one table and prints it.
type Table = fn() -> BenchResult;

/// Each table, with the name that selects it on the command line.
const TABLES: [(&str, Table); 17] = [
    ("peers", richards::default_solver),
    ("ldd", richards::l_scheme),
    ("five-spot", opm::five_spot),
    ("ranks", scaling::ranks),
    ("size", scaling::size),
    ("subdomains", scaling::subdomains),
    ("l-scheme", scaling::l_scheme),
    ("untuned", ldd::against_default),
    ("pockets", ldd::pockets),
    ("untuned-soils", ldd::hard_columns),
    ("models", models::compare),
    ("auto", models::automatic),
    ("fluxes", fluxes::cost),
    ("tilted", fluxes::convergence),
    ("soils", soils::hard_columns),
    ("weather", soils::weather),
    ("bandwidth", bandwidth::triad),
];

fn main() -> BenchResult {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let names = TABLES.map(|(name, _)| name);
    if let Some(unknown) = wanted.iter().find(|word| !names.contains(&word.as_str())) {
        return Err(format!("there is no table `{unknown}`; there are {}", names.join(", ")).into());
    }
    for (name, print_table) in TABLES {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("\n### {name}\n");
            print_table()?;
        }
    }
    Ok(())
}

/// Begins a table in Markdown, given its titles with bars between them.
fn print_header(titles: &str) {
    println!("| {titles} |\n|{}", "---|".repeat(titles.split('|').count()));
}
