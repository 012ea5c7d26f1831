//! Steps a case that is written in the program, and reads a field and the balance between the steps. It touches no file.
//!
//!     cargo run --release --example wetting_front

use vadose::{Case, Simulation, World};

/// Water stands on a metre of dry loam. Each cell is a centimetre thick.
const CASE: &str = r#"
units = { length = "cm", time = "h" }
mesh.box = { origin = [-100], size = [100], cells = [100] }
material = [{ soil = "loam" }]
initial = [{ pressure_head = -300 }]
boundary = [
    { name = "pond", on = "top", type = "pressure-head", value = 1 },
    { name = "drain", on = "bottom", type = "free-drainage" },
]
time = { end = 12 }
"#;

fn main() -> vadose::Result<()> {
    let world = World::join();
    let mut simulation = Simulation::new(&Case::parse(CASE, "wetting-front.toml")?, &world)?;
    for hour in (2..=12).step_by(2) {
        simulation.advance_to(f64::from(hour))?;
        let wet_cells = simulation.field("saturation")?.into_iter().filter(|&saturation| saturation > 0.7).count();
        let infiltration = simulation.balance().water.inflow["pond"];
        if world.is_root() {
            println!("{hour:2} h: {infiltration:5.2} cm have entered, and the front is {wet_cells} cm deep");
        }
    }
    Ok(())
}
