//! Cases and settings that tests of several subjects use.

use crate::support::Job;

/// Rain ponds on a slab with a pump, while a rising water table traps air under a cap.
const SLAB: &str = r#"
units = { length = "m", time = "day" }
mesh.box = { size = [2, 2], cells = [16, 16] }
initial = [{ water_table = 0.4 }]
boundary = [
    { name = "aquifer", on = "bottom", type = "water-table", value = "0.4 + 0.8*t" },
    { name = "sky", on = "top", type = "atmosphere", rain = { file = "rain.csv" }, max_ponding = 0.02 },
]
well = [{ name = "pump", at = [0.2, 0.2], radius = 0.005, rate = -0.01 }]
time = { end = 1, tolerance = 0.03, max_step = 0.05 }
output.every = 0.1
probe = [{ name = "pocket", at = [1, 1] }]

[[material]]
soil = "sandy loam"

[[material]]
where = "abs(x - 1) < 0.5 and 0.5 < z < 1.25 and (z > 1.125 or abs(x - 1) > 0.375)"
porosity = 0.4
conductivity = 0.01
retention = { law = "brooks-corey", entry_pressure = "1.5 m", lambda = 0.3 }
"#;

/// The rain file of the slab: time [day] and rate [m/day].
pub const RAIN: &str = "0,0.05\n0.25,2\n0.3,0\n1,0\n";

/// Gives the slab two phases around its cap, and leaves Richards' equation elsewhere.
pub const HYBRID: &str = "model=[{ type = 'two-phase', where = 'abs(x - 1) < 0.625 and 0.25 < z < 1.5' }]";

/// A small case with weather, a pond, a well and a probe, so that it writes most kinds of output.
pub fn slab() -> Job {
    Job::written(SLAB).with_file("rain.csv", RAIN)
}

pub const DYNAMIC_CAPILLARITY: &str = "material.0.dynamic_capillarity=2e7 Pa s";
pub const HYSTERESIS: &str = "material.0.hysteresis=0.03 m";
const CHANGING_WETTABILITY: &str = "material.0.wettability={ beta = 0.5, time = 1 }";

/// Every effect that makes the capillary pressure depend on the history of the soil.
pub const HISTORY_EFFECTS: [&str; 3] = [DYNAMIC_CAPILLARITY, HYSTERESIS, CHANGING_WETTABILITY];
