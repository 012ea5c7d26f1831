//! Builds a [`Problem`]: the empty problem that every case starts from, and the accounts of its balance.

use crate::base::units::Units;
use crate::case::defaults;
use crate::material::Fluid;
use crate::mesh::Groups;
use crate::physics::{CapillaryAverage, ExposureRule, Model, Problem};

/// The accounts that every balance has. They count the nonwetting fluid that comes from Richards regions, and the
/// nonwetting fluid in cells whose model changes.
pub(in crate::case) const RESERVED_ACCOUNTS: [&str; 2] = ["richards-interface", "model-switch"];
/// The index of `model-switch` among the accounts.
const SWITCH_ACCOUNT: usize = 1;

impl Problem {
    /// Richards' equation for water and air under standard gravity, from time 0 and with closed boundaries. To be solved,
    /// it still needs a material and an initial state.
    ///
    /// `dimension` and `groups` are those of the mesh. Messages name the `file`, and results are written in the `units`.
    pub fn new(file: String, units: Units, dimension: usize, groups: Groups) -> Self {
        Self {
            file,
            units,
            dimension,
            axisymmetric: false,
            groups,
            fluids: [Fluid::WATER, Fluid::AIR],
            gravity: defaults::physics::gravity(),
            start: 0.0,
            date_at_zero: None,
            datum: 0.0,
            models: Vec::new(),
            one_phase_model: Model::Richards,
            model_tolerance: defaults::MODEL_TOLERANCE,
            patches: None,
            materials: Vec::new(),
            initials: Vec::new(),
            boundaries: Vec::new(),
            fixed: Vec::new(),
            sources: Vec::new(),
            roots: Vec::new(),
            wells: Vec::new(),
            wellbores: None,
            exact: Vec::new(),
            equation: None,
            solutes: Vec::new(),
            theta: defaults::BACKWARD_EULER,
            capillary_average: CapillaryAverage::Rate,
            exposure_rule: ExposureRule::Explicit,
            accounts: RESERVED_ACCOUNTS.map(String::from).into(),
            switch_account: SWITCH_ACCOUNT,
        }
    }

    /// The index of the account with this name, which is added if there is none yet.
    pub fn open_account(&mut self, name: &str) -> usize {
        self.accounts.iter().position(|known| known == name).unwrap_or_else(|| {
            self.accounts.push(name.into());
            self.accounts.len() - 1
        })
    }
}
