//! The values of a case that a program may set between steps.

use std::rc::Rc;

use super::error_at;
use crate::base::error::Result;
use crate::base::expression::Setting;
use crate::base::text;

/// A value of a boundary, a source, a well or roots, which a program may set between steps.
pub(crate) struct SettableValue {
    /// The dotted path of the value, such as `boundary.0.rain`.
    pub key: String,
    /// Shared with the quantity in the problem, whose value it overrides.
    pub setting: Rc<Setting>,
    /// Where the case gives it, for messages.
    pub(in crate::case) place: String,
    /// Converts a number in the units of the case to SI.
    pub(in crate::case) scale: f64,
    pub(in crate::case) may_be_negative: bool,
}

impl SettableValue {
    /// Sets the value to a number in the units of the case. Returns false if it was already set to that number.
    pub fn set(&self, value: f64) -> Result<bool> {
        if value < 0.0 && !self.may_be_negative {
            let cause = format!("cannot be negative, but was to be set to {}", text::number(value));
            return Err(error_at(&self.place, &cause));
        }
        if self.setting.is_frozen() {
            return Err(error_at(
                &self.place,
                "cannot be set, since the discretisation has built on its staying as it is; in the case, write it as a formula with t, such as \"0*t\"",
            ));
        }
        let value = Some(self.scale * value);
        let has_changed = self.setting.get() != value;
        self.setting.set(value);
        Ok(has_changed)
    }
}
