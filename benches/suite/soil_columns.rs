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

/// The initial state, the top, the bottom and the end in days.
const SITUATIONS: [(&str, &str, &str, f64); 4] = [
    ("pressure_head = -100", "type = 'pressure-head', value = 0.05", "type = 'free-drainage'", 2.0),
    (
        "pressure_head = -3",
        "type = 'atmosphere', rain = 'if(t < 1/24, 2.4, 0)', evaporation = 'if(t < 1/24, 0, 0.008)', min_head = -150",
        "type = 'free-drainage'",
        30.0,
    ),
    ("pressure_head = 0", "type = 'atmosphere'", "type = 'free-drainage'", 10.0),
    ("water_table = 0", "type = 'seepage'", "type = 'water-table', value = 'min(t/4, 1.2)'", 10.0),
];

/// Uniform numbers from 0 to 1, by the generator of Knuth's MMIX.
pub struct Dice(pub u64);

impl Dice {
    pub fn roll(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    fn log_uniform(&mut self, least: f64, most: f64) -> f64 {
        least * (most / least).powf(self.roll())
    }
}

fn column(situation: usize, materials: &str) -> String {
    let (initial, top, bottom, end) = SITUATIONS[situation % SITUATIONS.len()];
    format!(
        "units = {{ length = 'm', time = 'day' }}
        mesh.box = {{ size = [1], cells = [100] }}
        material = [{materials}]
        initial = [{{ {initial} }}]
        boundary = [{{ on = 'top', {top} }}, {{ on = 'bottom', {bottom} }}]
        time.end = {end}"
    )
}

/// Ponding on dry soil, a cloudburst and a drought, drainage from saturation, and a water table that rises to the surface.
pub fn textures() -> Vec<String> {
    (0..4 * TEXTURES.len()).map(|index| column(index, &format!("{{ soil = '{}' }}", TEXTURES[index / 4]))).collect()
}

/// Two to five layers, with n from 1.05 to 8 and conductivities from 1 mm to 10 m a day.
pub fn layered(count: usize) -> Vec<String> {
    let mut dice = Dice(1);
    let mut profile = |index: usize| {
        let (mut top, mut layers) = (1.0, Vec::new());
        for _ in 0..2 + (4.0 * dice.roll()) as usize {
            let [porosity, residual] = [0.3 + 0.2 * dice.roll(), 0.1 * dice.roll()];
            let [conductivity, alpha, n] =
                [dice.log_uniform(1e-3, 10.0), dice.log_uniform(0.5, 15.0), 1.0 + dice.log_uniform(0.05, 7.0)];
            layers.push(format!(
                "{{ where = 'z < {top}', porosity = {porosity}, residual_water_content = {residual}, conductivity = {conductivity}, \
                 retention = {{ law = 'van-genuchten', alpha = {alpha}, n = {n} }} }}"
            ));
            top *= 0.5 + 0.4 * dice.roll();
        }
        column(index, &layers.join(", "))
    };
    (0..count).map(&mut profile).collect()
}

/// What entered through each boundary, with the surface split into what soaked in and what evaporated.
pub fn flows(summary: &Summary) -> Vec<f64> {
    let parts = |(name, inflow): (&String, &f64)| {
        let evaporation = summary.water.items.get(name).and_then(|items| items.get("evaporation")).unwrap_or(&0.0);
        [inflow + evaporation, *evaporation]
    };
    summary.water.inflow.iter().flat_map(parts).collect()
}

/// The largest relative difference. A flow counts as at least a hundredth of the largest.
pub fn difference(found: &[f64], expected: &[f64]) -> f64 {
    let least = 0.01 * expected.iter().fold(f64::MIN_POSITIVE, |largest, flow| flow.abs().max(largest));
    found
        .iter()
        .zip(expected)
        .map(|(found, expected)| (found - expected).abs() / expected.abs().max(least))
        .fold(0.0, f64::max)
}
