//! Parses numbers with either decimal mark, and with their digits in groups.

/// What programs write where they have no value, in lower case.
const BLANKS: [&str; 13] = ["", "-", "--", "---", ".", "?", "na", "n/a", "#n/a", "#nv", "nan", "null", "none"];
/// A longer field is a remark, and not worth a closer look.
const MAX_NUMBER_BYTES: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::case) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    pub const ALL: [Self; 2] = [Self::Point, Self::Comma];

    pub fn name(self) -> &'static str {
        [".", ","][self as usize]
    }

    /// Parses a finite number. The other mark, a space or an apostrophe may stand between groups of three digits.
    pub fn parse(self, field: &str) -> Option<f64> {
        if self == Self::Point
            && let Ok(number) = field.parse::<f64>()
        {
            return number.is_finite().then_some(number);
        }
        if field.len() > MAX_NUMBER_BYTES {
            return None;
        }
        let own = if self == Self::Point { '.' } else { ',' };
        let other = if self == Self::Point { ',' } else { '.' };
        // Fortran writes 1.5D-03.
        let field = field.replace(['−', '–'], "-").replace(['d', 'D'], "e");
        let (whole, rest) = field.split_at(field.find([own, 'e', 'E']).unwrap_or(field.len()));
        let groups: Vec<&str> = whole
            .split(|character: char| character == other || character.is_whitespace() || "'’".contains(character))
            .collect();
        let leading = groups[0].trim_start_matches(['+', '-']);
        let is_grouped = (1..=3).contains(&leading.len())
            && !leading.starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
        if (groups.len() > 1 && !is_grouped) || rest.contains(other) {
            return None;
        }
        let plain = groups.concat() + &rest.replace(own, ".");
        plain.parse().ok().filter(|number: &f64| number.is_finite())
    }
}

/// Whether a field is a number with either mark.
pub(super) fn is_number(field: &str) -> bool {
    DecimalMark::ALL.iter().any(|mark| mark.parse(field).is_some())
}

pub(super) fn is_blank(field: &str) -> bool {
    BLANKS.iter().any(|blank| blank.eq_ignore_ascii_case(field))
}

/// What the fields of a file tell of its decimal mark.
#[derive(Default)]
pub(super) struct MarkEvidence {
    /// The mark of the first number that allows only one mark.
    pub certain: Option<DecimalMark>,
    /// The first number that the two marks read differently, with its line.
    pub ambiguous: Option<(usize, String)>,
}

impl MarkEvidence {
    pub fn add(&mut self, line: usize, field: &str) {
        if self.certain.is_some() || !field.contains(['.', ',']) {
            return;
        }
        match DecimalMark::ALL.map(|mark| mark.parse(field)) {
            [Some(_), None] => self.certain = Some(DecimalMark::Point),
            [None, Some(_)] => self.certain = Some(DecimalMark::Comma),
            [Some(_), Some(_)] if self.ambiguous.is_none() => self.ambiguous = Some((line, field.into())),
            _ => {}
        }
    }
}
