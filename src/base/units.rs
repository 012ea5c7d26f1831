//! Units such as `cm/day`, `mPa s` or `kg m-3`, and their size in SI. Everything is converted once, on input.

use super::text;
use super::vector::{Vector, axes};

/// The gravity that converts between head and pressure, whatever gravity a case has [m/s²].
pub(crate) const STANDARD_GRAVITY: f64 = 9.81;

/// A physical dimension, as the exponents of length, time and pressure. Mass is pressure × length × time².
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dimension {
    length: i32,
    time: i32,
    pressure: i32,
}

impl Dimension {
    pub const NONE: Self = Self { length: 0, time: 0, pressure: 0 };
    pub const LENGTH: Self = Self { length: 1, time: 0, pressure: 0 };
    pub const TIME: Self = Self { length: 0, time: 1, pressure: 0 };
    pub const PRESSURE: Self = Self { length: 0, time: 0, pressure: 1 };
    pub const AREA: Self = Self { length: 2, time: 0, pressure: 0 };
    pub const VELOCITY: Self = Self { length: 1, time: -1, pressure: 0 };
    pub const ACCELERATION: Self = Self { length: 1, time: -2, pressure: 0 };
    pub const DENSITY: Self = Self { length: -2, time: 2, pressure: 1 };
    pub const VISCOSITY: Self = Self { length: 0, time: 1, pressure: 1 };
    pub const PER_LENGTH: Self = Self { length: -1, time: 0, pressure: 0 };
    pub const PER_TIME: Self = Self { length: 0, time: -1, pressure: 0 };
    pub const PER_PRESSURE: Self = Self { length: 0, time: 0, pressure: -1 };
    pub const PER_LENGTH_AND_TIME: Self = Self { length: -1, time: -1, pressure: 0 };
    pub const PER_PRESSURE_AND_TIME: Self = Self { length: 0, time: -1, pressure: -1 };
    pub const VELOCITY_PER_PRESSURE: Self = Self { length: 1, time: -1, pressure: -1 };
    pub const MASS_FLUX: Self = Self { length: -1, time: 1, pressure: 1 };
    const FORCE: Self = Self { length: 2, time: 0, pressure: 1 };
    const MASS: Self = Self { length: 1, time: 2, pressure: 1 };
    const VOLUME: Self = Self { length: 3, time: 0, pressure: 0 };
    const AREA_PER_TIME: Self = Self { length: 2, time: -1, pressure: 0 };
    const VOLUME_PER_TIME: Self = Self { length: 3, time: -1, pressure: 0 };

    /// The dimension `L^length / T^per_time`, with length L and time T.
    pub fn of(length: usize, per_time: i32) -> Self {
        Self { length: length as i32, time: -per_time, pressure: 0 }
    }

    /// The dimension in words, for messages.
    pub fn describe(self) -> &'static str {
        match self {
            Self::NONE => "a pure number",
            Self::LENGTH => "a length (such as m)",
            Self::TIME => "a time (such as day)",
            Self::PRESSURE => "a pressure (such as kPa)",
            Self::AREA => "an area (such as m2 or mD)",
            Self::VELOCITY => "a length per time (such as cm/day)",
            Self::ACCELERATION => "an acceleration (such as m/s2)",
            Self::DENSITY => "a density (such as kg/m3)",
            Self::VISCOSITY => "a viscosity (such as mPa s)",
            Self::PER_LENGTH => "an inverse length (such as 1/cm)",
            Self::PER_TIME => "an inverse time (such as 1/day)",
            Self::PER_PRESSURE => "an inverse pressure (such as 1/Pa)",
            Self::PER_PRESSURE_AND_TIME => "an inverse pressure and time (such as 1/Pa/s)",
            Self::VELOCITY_PER_PRESSURE => "a length per time and pressure (such as m/s/Pa)",
            Self::AREA_PER_TIME => "an area per time (such as m2/day)",
            Self::VOLUME_PER_TIME => "a volume per time (such as m3/day or L/s)",
            Self::VOLUME => "a volume (such as m3 or mD m)",
            _ => "another kind of quantity",
        }
    }
}

/// One day [s].
const DAY: f64 = 86_400.0;
/// One darcy [m²].
const DARCY: f64 = 9.869_233e-13;

/// The known units: their spellings, their size in SI and their dimension.
///
/// Messages show the first spelling. A spelling of more than two letters may also have a plural `s`.
#[rustfmt::skip]
const SYMBOLS: &[(&[&str], f64, Dimension)] = &[
    (&["1", "-"], 1.0, Dimension::NONE),
    (&["%"], 0.01, Dimension::NONE),
    (&["m", "meter", "metre"], 1.0, Dimension::LENGTH),
    (&["km", "kilometer", "kilometre"], 1e3, Dimension::LENGTH),
    (&["dm"], 0.1, Dimension::LENGTH),
    (&["cm", "centimeter", "centimetre"], 0.01, Dimension::LENGTH),
    (&["mm", "millimeter", "millimetre"], 1e-3, Dimension::LENGTH),
    (&["µm", "um", "micron", "micrometer", "micrometre"], 1e-6, Dimension::LENGTH),
    (&["nm"], 1e-9, Dimension::LENGTH),
    (&["ft", "foot", "feet"], 0.3048, Dimension::LENGTH),
    (&["in", "inch", "inches"], 0.0254, Dimension::LENGTH),
    (&["s", "sec", "second"], 1.0, Dimension::TIME),
    (&["ms"], 1e-3, Dimension::TIME),
    (&["min", "minute"], 60.0, Dimension::TIME),
    (&["h", "hr", "hrs", "hour"], 3600.0, Dimension::TIME),
    (&["day", "d"], DAY, Dimension::TIME),
    (&["week", "wk"], 7.0 * DAY, Dimension::TIME),
    (&["year", "a", "y", "yr", "yrs"], 365.25 * DAY, Dimension::TIME),
    (&["Pa", "pascal"], 1.0, Dimension::PRESSURE),
    (&["µPa", "uPa"], 1e-6, Dimension::PRESSURE),
    (&["mPa"], 1e-3, Dimension::PRESSURE),
    (&["hPa", "mbar"], 100.0, Dimension::PRESSURE),
    (&["kPa"], 1e3, Dimension::PRESSURE),
    (&["MPa"], 1e6, Dimension::PRESSURE),
    (&["GPa"], 1e9, Dimension::PRESSURE),
    (&["bar"], 1e5, Dimension::PRESSURE),
    (&["atm"], 101_325.0, Dimension::PRESSURE),
    (&["psi"], 6_894.757_293_168, Dimension::PRESSURE),
    (&["N"], 1.0, Dimension::FORCE),
    (&["Mg"], 1e3, Dimension::MASS),
    (&["kg"], 1.0, Dimension::MASS),
    (&["g"], 1e-3, Dimension::MASS),
    (&["mg"], 1e-6, Dimension::MASS),
    (&["L", "l", "liter", "litre"], 1e-3, Dimension::VOLUME),
    (&["mL", "ml", "cc"], 1e-6, Dimension::VOLUME),
    (&["ML"], 1e3, Dimension::VOLUME),
    (&["bbl", "RB"], 0.158_987_294_928, Dimension::VOLUME),
    (&["scf"], 0.028_316_846_592, Dimension::VOLUME),
    (&["Mscf"], 28.316_846_592, Dimension::VOLUME),
    (&["D", "darcy", "darcies"], DARCY, Dimension::AREA),
    (&["mD", "millidarcy", "millidarcies"], 1e-3 * DARCY, Dimension::AREA),
    (&["µD", "uD"], 1e-6 * DARCY, Dimension::AREA),
    (&["cP", "centipoise"], 1e-3, Dimension::VISCOSITY),
];

/// The size in SI and the dimension of a unit's symbol.
///
/// Capitals count only where they tell two units apart, as in `mPa` and `MPa`.
fn look_up(symbol: &str) -> Result<(f64, Dimension), String> {
    let units_spelt = |matches: &dyn Fn(&str) -> bool| {
        SYMBOLS.iter().filter(|(names, ..)| names.iter().any(|name| matches(name))).collect::<Vec<_>>()
    };
    let singular = symbol.strip_suffix(['s', 'S']).filter(|singular| singular.len() > 2).unwrap_or(symbol);
    let exact_matches = units_spelt(&|name| name == symbol);
    let loose_matches = units_spelt(&|name| {
        // `mPas` is a viscosity that lacks its space, and not a plural.
        let has_plural = name.len() > 2 && !name.ends_with("Pa");
        name.eq_ignore_ascii_case(symbol) || (has_plural && name.eq_ignore_ascii_case(singular))
    });
    match (&exact_matches[..], &loose_matches[..]) {
        ([(_, size, dimension)], _) | (_, [(_, size, dimension)]) => Ok((*size, *dimension)),
        (_, [(first_names, ..), (second_names, ..)]) => {
            Err(format!("`{symbol}` could be `{}` or `{}`; mind the capitals", first_names[0], second_names[0]))
        }
        _ if singular == "month" => Err("months differ in length; give days, or dates".into()),
        _ if singular.ends_with("Pa") => Err(format!("unknown unit `{symbol}`; for a viscosity write `{singular} s`")),
        _ => {
            let dimensional = SYMBOLS.iter().filter(|(.., dimension)| *dimension != Dimension::NONE);
            let known: Vec<_> = dimensional.map(|(names, ..)| names[0]).collect();
            Err(format!("unknown unit `{}`; {}", text::excerpt(symbol), text::suggestion(symbol, &known)))
        }
    }
}

/// A unit of measurement, which may be a product of several symbols.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    pub name: String,
    /// The unit's size in SI.
    pub size: f64,
    pub dimension: Dimension,
}

impl Unit {
    /// Reads a product of symbols with optional powers. Everything after a `/` is in the denominator.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut unit = Self { name: text.trim().into(), size: 1.0, dimension: Dimension::NONE };
        let mut plain = text::ascii_math(text);
        for (written, meant) in [("**", "^"), ("^(", "^"), ("^{", "^"), ("}", " "), ("μ", "µ"), ("per ", "/")] {
            plain = plain.replace(written, meant);
        }
        if has_fraction_in_denominator(&plain) {
            return Err(format!("write `{}` without a fraction in its denominator", unit.name));
        }
        for (position, part) in plain.split('/').enumerate() {
            let is_denominator = position > 0;
            let separator = |character: char| character.is_whitespace() || "*.()".contains(character);
            let mut factors = part.split(separator).filter(|factor| !factor.is_empty()).peekable();
            if is_denominator && factors.peek().is_none() {
                return Err(format!("nothing follows the `/` in the unit `{}`", unit.name));
            }
            for factor in factors {
                unit.multiply(factor, if is_denominator { -1 } else { 1 })?;
            }
        }
        if unit.size.is_normal() { Ok(unit) } else { Err(format!("the powers in `{}` are too high", unit.name)) }
    }

    /// Multiplies the unit by a factor such as `cm`, `m2` or `s^-1`, or divides by the factor if `sign` is −1.
    fn multiply(&mut self, factor: &str, sign: i32) -> Result<(), String> {
        let power_start = factor.find(|character: char| character.is_ascii_digit() || "^-".contains(character));
        let (symbol, power) = match power_start {
            Some(start) if start > 0 => (&factor[..start], factor[start..].trim_start_matches('^').parse::<i8>()),
            _ => (factor, Ok(1)),
        };
        let power = sign * i32::from(power.map_err(|_| format!("`{factor}` has no whole power"))?);
        let (size, dimension) = look_up(symbol)?;
        self.size *= size.powi(power);
        self.dimension.length += power * dimension.length;
        self.dimension.time += power * dimension.time;
        self.dimension.pressure += power * dimension.pressure;
        Ok(())
    }

    /// Formats an SI value in this unit, followed by the name of the unit.
    pub fn show(&self, value: f64) -> String {
        format!("{} {}", text::number(value / self.size), self.name)
    }

    /// Converts an SI value to this unit, without the noise that converting there and back leaves in the last digit.
    pub fn express(&self, value: f64) -> f64 {
        format!("{:.14e}", value / self.size).parse().unwrap_or(f64::NAN)
    }
}

/// Whether a unit has the form `a/(b/c)`, which [`Unit::parse`] would misread as `a/b/c`.
fn has_fraction_in_denominator(unit: &str) -> bool {
    let Some((_, denominator)) = unit.split_once('/') else { return false };
    let mut bracketed = denominator.split('(').skip(1).filter_map(|after_bracket| after_bracket.split(')').next());
    bracketed.any(|group| group.contains('/'))
}

/// The units in which a case gives bare numbers and receives results.
#[derive(Clone, Debug)]
pub(crate) struct Units {
    pub length: Unit,
    pub time: Unit,
    pub pressure: Unit,
}

impl Default for Units {
    fn default() -> Self {
        let base = |name: &str, dimension| Unit { name: name.into(), size: 1.0, dimension };
        Self {
            length: base("m", Dimension::LENGTH),
            time: base("s", Dimension::TIME),
            pressure: base("Pa", Dimension::PRESSURE),
        }
    }
}

impl Units {
    /// The size in SI of the unit in which a bare number of this dimension is given.
    ///
    /// The constants of fluids and rock are always given in SI.
    pub fn size(&self, dimension: Dimension) -> f64 {
        if [Dimension::AREA, Dimension::DENSITY, Dimension::VISCOSITY, Dimension::ACCELERATION].contains(&dimension) {
            return 1.0;
        }
        let Dimension { length, time, pressure } = dimension;
        self.length.size.powi(length) * self.time.size.powi(time) * self.pressure.size.powi(pressure)
    }

    /// The size in SI of the unit of [volume](Self::volume) in a mesh of this dimension.
    pub fn volume_size(&self, dimension: usize) -> f64 {
        self.length.size.powi(dimension as i32)
    }

    /// The unit of volumes in a mesh of this dimension: per area in 1D and per thickness in 2D.
    pub fn volume(&self, dimension: usize) -> Unit {
        let power = if dimension == 1 { String::new() } else { dimension.to_string() };
        Unit {
            name: format!("{}{power}", self.length.name),
            size: self.volume_size(dimension),
            dimension: Dimension::of(dimension, 0),
        }
    }

    pub fn velocity(&self) -> Unit {
        Unit {
            name: format!("{}/{}", self.length.name, self.time.name),
            size: self.size(Dimension::VELOCITY),
            dimension: Dimension::VELOCITY,
        }
    }

    /// Formats a point of a mesh of this dimension: `x = 1, z = 2 m`.
    pub fn show_point(&self, point: Vector, dimension: usize) -> String {
        let show =
            |&axis: &usize| format!("{} = {}", ["x", "y", "z"][axis], text::number(point[axis] / self.length.size));
        let coordinates: Vec<String> = axes(dimension).iter().map(show).collect();
        format!("{} {}", coordinates.join(", "), self.length.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_give_the_defined_sizes() {
        for (text, size, dimension) in [
            ("cm/day", 0.01 / 86_400.0, Dimension::VELOCITY),
            ("cm d-1", 0.01 / 86_400.0, Dimension::VELOCITY),
            ("L/m²/h", 1e-3 / 3600.0, Dimension::VELOCITY),
            ("1/cm", 100.0, Dimension::PER_LENGTH),
            ("cm^-1", 100.0, Dimension::PER_LENGTH),
            ("mPa s", 1e-3, Dimension::VISCOSITY),
            ("kg/(m s)", 1.0, Dimension::VISCOSITY),
            ("g/cm3", 1000.0, Dimension::DENSITY),
            ("mD", 9.869233e-16, Dimension::AREA),
            ("md", 9.869233e-16, Dimension::AREA),
            ("μm²", 1e-12, Dimension::AREA),
            ("cm·d⁻¹", 0.01 / 86_400.0, Dimension::VELOCITY),
            ("cm\u{a0}d−1", 0.01 / 86_400.0, Dimension::VELOCITY),
            ("cm d^{-1}", 0.01 / 86_400.0, Dimension::VELOCITY),
            ("Inches per Hour", 0.0254 / 3600.0, Dimension::VELOCITY),
            ("MM/DAYS", 1e-3 / 86_400.0, Dimension::VELOCITY),
            ("N s/m^(2)", 1.0, Dimension::VISCOSITY),
            ("Mg m-3", 1000.0, Dimension::DENSITY),
        ] {
            let unit = Unit::parse(text).unwrap();
            assert!((unit.size / size - 1.0).abs() < 1e-14, "{text}");
            assert_eq!(unit.dimension, dimension, "{text}");
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["furlong", "m/", "m^x", "m^1000", "3", "mpa", "mPas", "mm/month", "m/(s/Pa)", "km127"] {
            assert!(Unit::parse(text).is_err(), "{text}");
        }
    }
}
