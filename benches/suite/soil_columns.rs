//! Soil columns that are hard on a solver: every texture in four situations, and random layers in the same.

use vadose::Summary;

const TEXTURES: [&str; 12] = [
    "sand",
    "loamy sand",
    "sandy loam",
    "loam",
    "silt",
    "silt loam",
    "sandy clay loam",
    "clay loam",
    "silty clay loam",
    "sandy clay",
    "silty clay",
    "clay",
];

/// What happens to a column. The texts are the keys of inline TOML tables, in metres and days.
struct Situation {
    initial: &'static str,
    top: &'static str,
    bottom: &'static str,
    /// The length of the run [day].
    end: f64,
}

const SITUATIONS: [Situation; 4] = [
    // Ponding on dry soil.
    Situation {
        initial: "pressure_head = -100",
        top: "type = 'pressure-head', value = 0.05",
        bottom: "type = 'free-drainage'",
        end: 2.0,
    },
    // A cloudburst, and then a drought.
    Situation {
        initial: "pressure_head = -3",
        top: "type = 'atmosphere', rain = 'if(t < 1/24, 2.4, 0)', evaporation = 'if(t < 1/24, 0, 0.008)', min_head = -150",
        bottom: "type = 'free-drainage'",
        end: 30.0,
    },
    // Drainage from saturation.
    Situation { initial: "pressure_head = 0", top: "type = 'atmosphere'", bottom: "type = 'free-drainage'", end: 10.0 },
    // A water table that rises to the surface.
    Situation {
        initial: "water_table = 0",
        top: "type = 'seepage'",
        bottom: "type = 'water-table', value = 'min(t/4, 1.2)'",
        end: 10.0,
    },
];

/// The linear congruential generator of Knuth's MMIX.
pub struct UniformRandom {
    state: u64,
}

impl UniformRandom {
    pub fn with_seed(seed: u64) -> Self {
        Self { state: seed }
    }

    /// The next number, uniform from 0 to 1.
    pub fn sample(&mut self) -> f64 {
        self.state = self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.state >> 11) as f64 / (1u64 << 53) as f64
    }

    fn log_uniform(&mut self, least: f64, most: f64) -> f64 {
        least * (most / least).powf(self.sample())
    }
}

/// The text of a case with these `materials`. The situations repeat as the index `situation` grows.
fn column(situation: usize, materials: &str) -> String {
    let Situation { initial, top, bottom, end } = SITUATIONS[situation % SITUATIONS.len()];
    format!(
        "units = {{ length = 'm', time = 'day' }}
        mesh.box = {{ size = [1], cells = [100] }}
        material = [{materials}]
        initial = [{{ {initial} }}]
        boundary = [{{ on = 'top', {top} }}, {{ on = 'bottom', {bottom} }}]
        time.end = {end}"
    )
}

/// The text of a case for each texture in each situation.
pub fn textures() -> Vec<String> {
    (0..4 * TEXTURES.len()).map(|index| column(index, &format!("{{ soil = '{}' }}", TEXTURES[index / 4]))).collect()
}

/// The material entries of two to five layers, with n from 1.05 to 8 and conductivities from 1 mm to 10 m a day.
fn random_layers(random: &mut UniformRandom) -> String {
    let count = 2 + (4.0 * random.sample()) as usize;
    let mut top = 1.0;
    let mut layers = Vec::new();
    for _ in 0..count {
        let porosity = 0.3 + 0.2 * random.sample();
        let residual = 0.1 * random.sample();
        let conductivity = random.log_uniform(1e-3, 10.0);
        let alpha = random.log_uniform(0.5, 15.0);
        let n = 1.0 + random.log_uniform(0.05, 7.0);
        layers.push(format!(
            "{{ where = 'z < {top}', porosity = {porosity}, residual_water_content = {residual}, conductivity = {conductivity}, \
             retention = {{ law = 'van-genuchten', alpha = {alpha}, n = {n} }} }}"
        ));
        top *= 0.5 + 0.4 * random.sample();
    }
    layers.join(", ")
}

/// The texts of `count` cases with random layers, which go through the situations in turn. The seed is fixed.
pub fn layered(count: usize) -> Vec<String> {
    let mut random = UniformRandom::with_seed(1);
    (0..count).map(|index| column(index, &random_layers(&mut random))).collect()
}

/// What entered through each boundary, with the surface split into what soaked in and what evaporated.
pub fn gross_flows(summary: &Summary) -> Vec<f64> {
    let parts = |(name, inflow): (&String, &f64)| {
        let evaporation = summary.water.items.get(name).and_then(|items| items.get("evaporation")).unwrap_or(&0.0);
        [inflow + evaporation, *evaporation]
    };
    summary.water.inflow.iter().flat_map(parts).collect()
}

/// The largest relative difference. A small flow is measured against a hundredth of the largest.
pub fn largest_relative_difference(found: &[f64], expected: &[f64]) -> f64 {
    let least = 0.01 * expected.iter().fold(f64::MIN_POSITIVE, |largest, flow| flow.abs().max(largest));
    let relative = |(found, expected): (&f64, &f64)| (found - expected).abs() / expected.abs().max(least);
    found.iter().zip(expected).map(relative).fold(0.0, f64::max)
}
