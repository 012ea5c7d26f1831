//! What `vadose check` prints: the case as it was understood, with units.
//!
//! After a headline come three sections: the [`domain`], the [`entries`] of the case, and the [`settings`] of the run.

mod conditions;
mod domain;
mod entries;
mod materials;
mod settings;
mod solute;

use std::fmt;

use super::Simulation;
use crate::base::expression::Quantity;
use crate::base::text::number;
use crate::base::vector::Vector;
use crate::physics::Problem;

impl fmt::Display for Simulation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = LabelledLines::default();
        self.describe_domain(&mut lines);
        self.describe_entries(&mut lines);
        self.describe_settings(&mut lines);
        write!(formatter, "{}{}", self.headline(), lines.0)
    }
}

/// Text in two columns: a label, and what is said of it. Each line begins with its line break.
#[derive(Default)]
struct LabelledLines(String);

impl LabelledLines {
    fn add(&mut self, label: &str, text: impl fmt::Display) {
        self.0 += &format!("\n  {label:<12} {text}");
    }

    /// Adds a line under the last label.
    fn continue_with(&mut self, text: impl fmt::Display) {
        self.add("", text);
    }

    /// Adds several lines under one label. The first begins with the `lead`.
    fn add_paragraph(&mut self, label: &str, lead: &str, texts: &[String]) {
        let Some((first, rest)) = texts.split_first() else { return };
        self.add(label, format!("{lead}{first}"));
        for text in rest {
            self.continue_with(text);
        }
    }
}

/// A constant in the unit of this size and name, or else the formula or the series as the case gives it.
fn show_quantity(quantity: &Quantity, unit_size: f64, unit_name: &str) -> String {
    match quantity.at(Vector::ZERO, 3, 0.0) {
        Ok(value) if quantity.is_constant() => format!("{} {unit_name}", number(value / unit_size)).trim_end().into(),
        _ if quantity.is_series() => quantity.text().into(),
        _ => format!("`{}`", quantity.text()),
    }
}

fn show_unitless(quantity: &Quantity) -> String {
    show_quantity(quantity, 1.0, "")
}

/// A pressure [Pa], shown as a head in the case's unit of length.
fn show_head(problem: &Problem, pressure: f64) -> String {
    problem.units.length.show(pressure / problem.pressure_per_head())
}
