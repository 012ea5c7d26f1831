//! Runs one case with several soils side by side, each on a communicator of its own.
//!
//!     cargo build --release --example ensemble
//!     mpirun -n 3 target/release/examples/ensemble

use vadose::mpi::topology::Color;
use vadose::mpi::traits::Communicator;
use vadose::{Case, Simulation, World, mpi};

/// A storm of 6 cm in two hours.
const CASE: &str = r#"
units = { length = "cm", time = "h" }
mesh.box = { origin = [-100], size = [100], cells = [200], grading = [0.1] }
material = [{ soil = "loam" }]
initial = [{ pressure_head = -100 }]
boundary = [{ name = "ground", on = "top", type = "atmosphere", rain = 3 }]
time = { end = 2 }
"#;
const SOILS: [&str; 3] = ["sandy loam", "loam", "silt loam"];

fn main() -> vadose::Result<()> {
    let universe = mpi::initialize().expect("MPI is started only here");
    let all_ranks = universe.world();
    let groups = SOILS.len().min(all_ranks.size() as usize);
    let group = all_ranks.rank() as usize % groups;
    let communicator = all_ranks.split_by_color(Color::with_value(group as i32)).expect("every rank has a colour");
    let world = World::on(&communicator);

    for soil in SOILS.iter().skip(group).step_by(groups) {
        let mut case = Case::parse(CASE, "storm.toml")?;
        case.set("material.0.soil", soil)?;
        let mut simulation = Simulation::new(&case, &world)?;
        while simulation.step()? {}
        let runoff = simulation.balance().water.items["ground"]["runoff"];
        if world.is_root() {
            println!("{soil}: {runoff:.2} cm run off");
        }
    }
    Ok(())
}
