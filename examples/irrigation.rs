//! Controls a boundary from outside: each day, it tries ever larger doses of water and keeps the first that leaves the root zone
//! moist. A snapshot takes back each dose that was too small.
//!
//!     cargo run --release --example irrigation

use vadose::{Case, Simulation, World};

/// A crop on sandy loam in dry weather. The cells are numbered from the bottom.
const CASE: &str = r#"
units = { length = "cm", time = "day" }
mesh.box = { origin = [-100], size = [100], cells = [100] }
material = [{ soil = "sandy loam" }]
initial = [{ pressure_head = -60 }]
boundary = [
    { name = "ground", on = "top", type = "atmosphere", rain = 0, evaporation = 0.1 },
    { name = "drain", on = "bottom", type = "free-drainage" },
]
roots = [{ where = "z > -30", transpiration = 0.5, stress = { law = "feddes", h1 = -1, h2 = -5, h3 = -400, h4 = -8000 } }]
time = { end = 10 }
"#;
const ROOT_ZONE_CELLS: usize = 30;
const LEAST_WATER_CONTENT: f64 = 0.12;
/// In cm per day.
const DOSES: [f64; 4] = [0.0, 1.0, 2.0, 4.0];

fn main() -> vadose::Result<()> {
    let world = World::join();
    let mut simulation = Simulation::new(&Case::parse(CASE, "irrigation.toml")?, &world)?;
    for day in 1..=10 {
        let morning = simulation.snapshot()?;
        for dose in DOSES {
            simulation.restore(&morning)?;
            simulation.set_value("boundary.0.rain", dose)?;
            simulation.advance_to(f64::from(day))?;
            let contents = simulation.field("water_content")?;
            let mean = contents.iter().rev().take(ROOT_ZONE_CELLS).sum::<f64>() / ROOT_ZONE_CELLS as f64;
            if mean >= LEAST_WATER_CONTENT {
                if world.is_root() {
                    println!("day {day:2}: {dose} cm leave a water content of {mean:.3}");
                }
                break;
            }
        }
    }
    if world.is_root() {
        println!("{:.1} cm of irrigation in all", simulation.balance().water.items["ground"]["rain"]);
    }
    Ok(())
}
