//! The cases R2, R3 and R3P of configs/reference, in the terms that other programs need. Units are metres and days.

use crate::measure::Job;

/// A van Genuchten–Mualem soil, with the parameters of Carsel and Parrish (1988).
pub struct Soil {
    pub residual_water_content: f64,
    pub porosity: f64,
    /// The inverse of the characteristic suction head [1/m].
    pub alpha: f64,
    pub n: f64,
    /// The saturated conductivity [m/day].
    pub conductivity: f64,
}

const SANDY_LOAM: Soil =
    Soil { residual_water_content: 0.065, porosity: 0.41, alpha: 7.5, n: 1.89, conductivity: 1.061 };
const LOAM: Soil = Soil { residual_water_content: 0.078, porosity: 0.43, alpha: 3.6, n: 1.56, conductivity: 0.2496 };
const CLAY_LOAM: Soil =
    Soil { residual_water_content: 0.095, porosity: 0.41, alpha: 1.9, n: 1.31, conductivity: 0.0624 };

/// An axis-parallel box, as its lowest and its highest corner [m].
pub type Block = [[f64; 3]; 2];

/// One day of rain on a patch of a box of soil, over a water table at its bottom.
#[derive(Clone, Copy)]
pub struct Problem {
    pub name: &'static str,
    case: &'static str,
    /// The number of cells along x, y and z. One cell along y makes the problem 2D.
    pub cells: [usize; 3],
    pub size: [f64; 3],
    /// Each soil with the box that it fills. The boxes do not overlap.
    pub zones: &'static [(Soil, Block)],
    /// The far corner in x and y of the patch that gets the rain.
    pub inlet: [f64; 2],
    /// The rate of the rain [m/day].
    pub rain: f64,
    /// The number of time steps in the day.
    pub steps: usize,
    probes: [[f64; 3]; 6],
    /// The pressure heads at the probes [m] from ParFlow 3.15.0, with exact rather than interpolated soil curves.
    pub reference_heads: [f64; 6],
}

pub const R2_64: Problem = Problem {
    name: "R2 64",
    case: "configs/reference/r2",
    cells: [64, 1, 64],
    size: [2.0, 1.0, 2.0],
    zones: &[
        (SANDY_LOAM, [[0.0, 0.0, 0.0], [2.0, 1.0, 1.25]]),
        (LOAM, [[0.0, 0.0, 1.25], [2.0, 1.0, 1.75]]),
        (SANDY_LOAM, [[0.0, 0.0, 1.75], [2.0, 1.0, 2.0]]),
    ],
    inlet: [0.5, 1.0],
    rain: 0.2,
    steps: 32,
    probes: [
        [0.015625, 0.5, 1.984375],
        [0.515625, 0.5, 1.890625],
        [0.265625, 0.5, 1.640625],
        [0.515625, 0.5, 1.578125],
        [0.015625, 0.5, 1.515625],
        [0.015625, 0.5, 1.390625],
    ],
    reference_heads: [-0.0781161, -0.1179445, -0.0233966, -0.1578423, -0.0187568, -0.0543181],
};

pub const R2_192: Problem = Problem {
    name: "R2 192",
    cells: [192, 1, 192],
    reference_heads: [-0.0791340, -0.1183071, -0.0192608, -0.1315999, -0.0131499, -0.0368888],
    ..R2_64
};

pub const R3_16: Problem = Problem {
    name: "R3 16",
    case: "configs/reference/r3",
    cells: [16; 3],
    size: [2.0; 3],
    zones: &[
        (LOAM, [[0.0, 0.0, 0.0], [2.0, 2.0, 1.0]]),
        (SANDY_LOAM, [[0.0, 0.0, 1.0], [2.0, 2.0, 1.5]]),
        (CLAY_LOAM, [[0.0, 0.0, 1.5], [0.75, 0.5, 1.75]]),
        (SANDY_LOAM, [[0.75, 0.0, 1.5], [2.0, 0.5, 1.75]]),
        (SANDY_LOAM, [[0.0, 0.5, 1.5], [2.0, 2.0, 1.75]]),
        (SANDY_LOAM, [[0.0, 0.0, 1.75], [2.0, 2.0, 2.0]]),
    ],
    inlet: [0.5, 0.5],
    rain: 0.1,
    steps: 16,
    probes: [
        [0.0625, 0.0625, 1.9375],
        [0.4375, 0.3125, 1.9375],
        [0.0625, 0.0625, 1.8125],
        [0.1875, 0.4375, 1.8125],
        [0.3125, 0.1875, 1.6875],
        [0.0625, 0.0625, 1.5625],
    ],
    reference_heads: [-0.1019696, -0.1467742, -0.0630670, -0.1360913, -0.2380579, -0.4478186],
};

pub const R3_48: Problem = Problem {
    name: "R3 48",
    cells: [48; 3],
    reference_heads: [-0.1050535, -0.1366675, -0.0576257, -0.1203476, -0.1147156, -0.3439672],
    ..R3_16
};

pub const R3P_48: Problem = Problem {
    name: "R3P 48",
    rain: 0.25,
    reference_heads: [-0.0413723, -0.0728382, 0.0413994, -0.0255528, 0.0401523, -0.0019573],
    ..R3_48
};

impl Problem {
    pub fn is_2d(&self) -> bool {
        self.cells[1] == 1
    }

    /// The size of a cell along each axis [m].
    pub fn spacing(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.size[axis] / self.cells[axis] as f64)
    }

    /// The values at the probes, of a field with x running fastest.
    pub fn at_probes(&self, field: &[f64]) -> Vec<f64> {
        let spacing = self.spacing();
        let cell = |point: [f64; 3]| {
            let [x, y, z] = [0, 1, 2].map(|axis| (point[axis] / spacing[axis]) as usize);
            x + self.cells[0] * (y + self.cells[1] * z)
        };
        self.probes.map(|point| field[cell(point)]).into()
    }

    /// The problem as a case of vadose.
    pub fn job(&self) -> Job {
        let counts: Vec<_> = self.cells.into_iter().filter(|&count| count > 1).collect();
        Job::new(self.case).cells(&counts).set(&[&format!("boundary.0.value={}", self.rain)])
    }
}
