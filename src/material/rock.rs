//! The compressibility of the pore space.

/// Rock whose pore volume is linear in the pore pressure: `V = V_ref (1 + c (p − p_ref))`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rock {
    /// c [1/Pa].
    pub compressibility: f64,
    /// The pressure p_ref at which the pores have their given volume [Pa].
    pub reference_pressure: f64,
}
