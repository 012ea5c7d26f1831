//! Relative permeabilities that a case gives as formulas. Their values are clamped to [0, 1].

use crate::base::expression::Curve;
use crate::material::ValueAndDerivative;
use crate::material::scalar_functions::fraction_formula;
use crate::material::scalar_functions::fraction_formula::ROUNDING;

/// k_w(Se) and k_n(Se), in the order of the phases.
#[derive(Debug)]
pub(crate) struct PermeabilityFormulas(pub [Curve; 2]);

impl PermeabilityFormulas {
    /// Checks that k_n(1) = 0 and, if `must_be_monotone`, that k_w rises and k_n falls with the saturation.
    pub fn new(curves: [Curve; 2], must_be_monotone: bool) -> Result<Self, String> {
        let [wetting, nonwetting] = &curves;
        if must_be_monotone {
            let saturations = (0..=1000).map(|step| f64::from(step) / 1000.0);
            let show = |saturation| format!("s = {saturation}");
            fraction_formula::check_non_increasing(wetting, saturations.clone().rev(), show)?;
            fraction_formula::check_non_increasing(nonwetting, saturations, show)?;
        }
        // A phase that can flow where there is none of it would be drawn below zero.
        if nonwetting.value(1.0) > ROUNDING {
            return Err(format!("`{}` must be 0 at s = 1, where the nonwetting phase is absent", nonwetting.text));
        }
        Ok(Self(curves))
    }

    /// k_w and k_n, with their derivatives with respect to Se.
    pub(super) fn at(&self, effective_saturation: f64) -> [ValueAndDerivative; 2] {
        self.0.each_ref().map(|curve| fraction_formula::evaluate(curve, effective_saturation))
    }
}
