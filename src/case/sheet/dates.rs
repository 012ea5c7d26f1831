//! The spellings of a date and a time of day.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

/// How each month begins in English, German, French, Spanish, Italian and Dutch.
const MONTHS: [&[&str]; 12] = [
    &["jan", "jän", "ene", "gen"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz", "mrt", "maa"],
    &["apr", "avr", "abr"],
    &["may", "mai", "mag", "mei"],
    &["jun", "juin", "giu"],
    &["jul", "juil", "lug"],
    &["aug", "aoû", "ago"],
    &["sep", "set"],
    &["oct", "okt", "ott"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const FILLERS: [&str; 9] = ["st", "nd", "rd", "th", "of", "de", "年", "月", "日"];
/// Years of two digits from this one on lie in the 20th century, as in POSIX.
const PIVOT: u32 = 69;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::case) enum Order {
    Day,
    Month,
    Year,
}

impl Order {
    pub const ALL: [Self; 3] = [Self::Day, Self::Month, Self::Year];
}

/// A date whose parts may still lack their meaning.
#[derive(Clone, Copy, Debug)]
pub(in crate::case) struct Written {
    parts: [u32; 3],
    /// Where the spelling leaves no doubt.
    pub(super) order: Option<Order>,
    /// In seconds.
    clock: f64,
    /// Of its time zone from UTC, in seconds.
    pub offset: Option<i32>,
}

impl Written {
    /// Whatever is shaped like a date, even if no calendar has it.
    pub fn read(text: &str) -> Option<Self> {
        let text = text.trim();
        // Neither plain numbers nor long remarks are worth a closer look.
        if text.len() > 60 || text.parse::<f64>().is_ok() {
            return None;
        }
        let text = text.to_lowercase();
        let (day, rest) = text.find(':').map_or((&text[..], ""), |colon| {
            text.split_at(text[..colon].trim_end_matches(|character: char| character.is_ascii_digit()).len())
        });
        let (clock, offset) = if rest.is_empty() { (0.0, None) } else { clock(rest)? };
        let day = day.trim_end_matches([' ', ',', '_']);
        let day = day.strip_suffix('t').filter(|day| day.ends_with(|last: char| last.is_ascii_digit())).unwrap_or(day);
        Some(Self { clock, offset, ..Self::day(day).or_else(|| Self::compact(day))? })
    }

    /// `20200328`, perhaps followed by hours, minutes and seconds.
    pub fn compact(text: &str) -> Option<Self> {
        let digits = if text.find(['t', 'T']) == Some(8) { text.replacen(['t', 'T'], "", 1) } else { text.into() };
        let digits = digits.trim_end_matches(['z', 'Z']);
        if !matches!(digits.len(), 8 | 10 | 12 | 14) || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let part = |start: usize, length: usize| {
            digits.get(start..start + length).and_then(|part| part.parse().ok()).unwrap_or(0)
        };
        let clock = seconds(part(8, 2), part(10, 2), f64::from(part(12, 2)))?;
        let parts = [part(0, 4), part(4, 2), part(6, 2)];
        (1800..2200).contains(&parts[0]).then_some(Self { parts, order: Some(Order::Year), clock, offset: None })
    }

    fn day(text: &str) -> Option<Self> {
        let mut month = None;
        for word in text.split(|character: char| !character.is_alphabetic()).filter(|word| !word.is_empty()) {
            let begins = |starts: &[&str]| starts.iter().any(|start| word.starts_with(start));
            match MONTHS.iter().position(|starts| begins(starts)) {
                Some(index) if month.is_none() => month = Some(index as u32 + 1),
                _ if FILLERS.contains(&word) || (begins(&WEEKDAYS) && text.starts_with(word)) => {}
                _ => return None,
            }
        }
        let groups: Vec<&str> =
            text.split(|character: char| !character.is_ascii_digit()).filter(|group| !group.is_empty()).collect();
        let number = |group: &str| group.parse::<u32>().ok();
        let is_year = |group: &str| group.len() == 4 && ("1000".."2900").contains(&group);
        let is_short = |group: &str| group.len() <= 2;
        let marks: Vec<char> = text.chars().filter(|&mark| !mark.is_alphanumeric() && !mark.is_whitespace()).collect();
        let is_plain = marks.iter().all(|mark| "-/.,".contains(*mark)) && !text.starts_with('-');
        // Mixed signs, as in 1/2-10, are arithmetic.
        let separator = match marks.iter().filter(|&&mark| mark != ',').collect::<Vec<_>>()[..] {
            [first, second] | [first @ '.', second, '.'] if first == second => Some(*first),
            [] if text.contains('年') => Some('-'),
            _ => None,
        };
        let (parts, order) = match (&groups[..], month) {
            _ if !is_plain => return None,
            (&[year], Some(month)) if is_year(year) => ([number(year)?, month, 1], Some(Order::Year)),
            (&[year, day] | &[day, year], Some(month)) if is_year(year) && is_short(day) => {
                ([number(year)?, month, number(day)?], Some(Order::Year))
            }
            (&[day, year], Some(month)) if is_short(day) && year.len() == 2 => {
                ([number(day)?, month, number(year)?], Some(Order::Day))
            }
            (&[year, month], None) if is_year(year) && month.len() == 2 && marks == ['-'] => {
                ([number(year)?, number(month)?, 1], Some(Order::Year))
            }
            (&[first, second, third], None) if separator.is_some() && is_short(second) => {
                let order = match (first, third) {
                    _ if is_year(first) && is_short(third) => Some(Order::Year),
                    _ if !is_short(first) || !(is_year(third) || third.len() == 2) => return None,
                    _ => (separator == Some('.') && is_year(third)).then_some(Order::Day),
                };
                ([number(first)?, number(second)?, number(third)?], order)
            }
            _ => return None,
        };
        Some(Self { parts, order, clock: 0.0, offset: None })
    }

    pub fn lacks_century(self) -> bool {
        self.parts.iter().all(|&part| part < 100)
    }

    /// In its own time zone. The `order` counts only where the spelling leaves it open.
    pub fn date(self, order: Order) -> Option<DateTime> {
        let [first, second, third] = self.parts;
        let (year, month, day) = match self.order.unwrap_or(order) {
            Order::Day => (third, second, first),
            Order::Month => (third, first, second),
            Order::Year => (first, second, third),
        };
        let century = match year {
            0..PIVOT => 2000,
            PIVOT..100 => 1900,
            _ => 0,
        };
        let date = Date::new((century + year).try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        DateTime::from(date).checked_add(SignedDuration::from_secs_f64(self.clock)).ok()
    }
}

/// The seconds since midnight in `14:30`, `2:30:15 pm` or `14:30+01:00`, and the offset of the zone.
pub(super) fn clock(text: &str) -> Option<(f64, Option<i32>)> {
    let end =
        text.find(|character: char| !character.is_ascii_digit() && !":.,".contains(character)).unwrap_or(text.len());
    let (mut parts, rest) = (
        text[..end].split(':'),
        text[end..].to_lowercase().replace(|character: char| character == '.' || character.is_whitespace(), ""),
    );
    let (hour, minute): (u32, u32) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
    let second = parts.next().map_or(Some(0.0), |second| second.replace(',', ".").parse().ok())?;
    let (hour, zone) = match rest.split_at_checked(2) {
        _ if parts.next().is_some() => return None,
        Some((half @ ("am" | "pm"), zone)) if hour <= 12 => (hour % 12 + if half == "pm" { 12 } else { 0 }, zone),
        _ => (hour, &rest[..]),
    };
    let offset = match zone.trim_start_matches("utc").trim_start_matches("gmt") {
        _ if zone.is_empty() => None,
        "" | "z" => Some(0),
        signed => {
            let digits = signed.strip_prefix(['+', '-'])?.replace(':', "");
            let number = digits.parse::<u16>().ok().map(i32::from).filter(|_| digits.len() <= 4)?;
            let minutes = if digits.len() <= 2 { 60 * number } else { 60 * (number / 100) + number % 100 };
            Some(if signed.starts_with('-') { -60 * minutes } else { 60 * minutes })
        }
    };
    Some((seconds(hour, minute, second)?, offset))
}

/// Loggers end a day with 24:00.
fn seconds(hour: u32, minute: u32, second: f64) -> Option<f64> {
    let total = 3600.0 * f64::from(hour) + 60.0 * f64::from(minute) + second;
    (minute < 60 && second < 60.0 && total <= 86_400.0).then_some(total)
}
