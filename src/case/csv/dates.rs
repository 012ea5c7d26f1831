//! Parses the spellings of a date and a time of day.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use crate::case::calendar::DAY;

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
/// Words that may stand between the parts of a date.
const FILLERS: [&str; 9] = ["st", "nd", "rd", "th", "of", "de", "年", "月", "日"];
/// Years of two digits from this one on lie in the 20th century, as in POSIX.
const CENTURY_PIVOT: u32 = 69;
/// A longer text is a remark, and not worth a closer look.
const MAX_DATE_BYTES: usize = 60;

/// The order of the day, the month and the year.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::case) enum DateOrder {
    DayMonthYear,
    MonthDayYear,
    YearMonthDay,
}

impl DateOrder {
    pub const ALL: [Self; 3] = [Self::DayMonthYear, Self::MonthDayYear, Self::YearMonthDay];
}

/// A date as it is written: three numbers, whose order may still be open, and a time of day.
#[derive(Clone, Copy, Debug)]
pub(in crate::case) struct DateSpelling {
    parts: [u32; 3],
    /// The order of the parts, where the spelling leaves no doubt.
    pub(super) order: Option<DateOrder>,
    /// The time since midnight [s].
    time_of_day: f64,
    /// The offset of the time zone from UTC [s], if one is written.
    pub utc_offset: Option<i32>,
}

impl DateSpelling {
    /// Parses whatever is shaped like a date, even if no calendar has it. A plain number is not.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        if text.len() > MAX_DATE_BYTES || text.parse::<f64>().is_ok() {
            return None;
        }
        let text = text.to_lowercase();
        // A time of day begins with the digits before the first colon.
        let day_length = match text.find(':') {
            Some(colon) => text[..colon].trim_end_matches(|character: char| character.is_ascii_digit()).len(),
            None => text.len(),
        };
        let (day, time) = text.split_at(day_length);
        let (time_of_day, utc_offset) = if time.is_empty() { (0.0, None) } else { parse_time_of_day(time)? };
        let day = day.trim_end_matches([' ', ',', '_']);
        // ISO 8601 puts a T between the day and the time.
        let day = day.strip_suffix('t').filter(|day| day.ends_with(|last: char| last.is_ascii_digit())).unwrap_or(day);
        let spelling = Self::parse_day(day).or_else(|| Self::parse_compact(day))?;
        Some(Self { time_of_day, utc_offset, ..spelling })
    }

    /// Parses a text that is known to be a date, and so may also be a plain number such as `20200328`.
    pub(super) fn parse_any(text: &str) -> Option<Self> {
        Self::parse(text).or_else(|| Self::parse_compact(text))
    }

    /// Whether a number such as `20200328` could be a date.
    pub fn is_compact_date(text: &str) -> bool {
        Self::parse_compact(text).is_some_and(|spelling| spelling.date(DateOrder::YearMonthDay).is_some())
    }

    /// Parses `20200328`, perhaps followed by hours, minutes and seconds.
    fn parse_compact(text: &str) -> Option<Self> {
        let digits = if text.find(['t', 'T']) == Some(8) { text.replacen(['t', 'T'], "", 1) } else { text.into() };
        let digits = digits.trim_end_matches(['z', 'Z']);
        if !matches!(digits.len(), 8 | 10 | 12 | 14) || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let part = |start: usize, length: usize| {
            digits.get(start..start + length).and_then(|part| part.parse().ok()).unwrap_or(0)
        };
        let year = part(0, 4);
        let time_of_day = seconds_since_midnight(part(8, 2), part(10, 2), f64::from(part(12, 2)))?;
        let spelling = Self { time_of_day, ..Self::year_first(year, part(4, 2), part(6, 2)) };
        (1800..2200).contains(&year).then_some(spelling)
    }

    fn at_midnight(parts: [u32; 3], order: Option<DateOrder>) -> Self {
        Self { parts, order, time_of_day: 0.0, utc_offset: None }
    }

    fn year_first(year: u32, month: u32, day: u32) -> Self {
        Self::at_midnight([year, month, day], Some(DateOrder::YearMonthDay))
    }

    /// Parses a date without a time of day, in lower case.
    fn parse_day(text: &str) -> Option<Self> {
        let mut named_month = None;
        for word in text.split(|character: char| !character.is_alphabetic()).filter(|word| !word.is_empty()) {
            let begins = |starts: &[&str]| starts.iter().any(|start| word.starts_with(start));
            match MONTHS.iter().position(|starts| begins(starts)) {
                Some(index) if named_month.is_none() => named_month = Some(index as u32 + 1),
                _ if FILLERS.contains(&word) || (begins(&WEEKDAYS) && text.starts_with(word)) => {}
                _ => return None,
            }
        }
        let signs: Vec<char> = text.chars().filter(|&sign| !sign.is_alphanumeric() && !sign.is_whitespace()).collect();
        if text.starts_with('-') || !signs.iter().all(|&sign| "-/.,".contains(sign)) {
            return None;
        }
        let numbers: Vec<&str> =
            text.split(|character: char| !character.is_ascii_digit()).filter(|digits| !digits.is_empty()).collect();
        match (named_month, &numbers[..]) {
            (Some(month), numbers) => Self::with_named_month(month, numbers),
            (None, &[year, month]) if is_year(year) && month.len() == 2 && signs == ['-'] => {
                Some(Self::year_first(year.parse().ok()?, month.parse().ok()?, 1))
            }
            (None, &[first, second, third]) => Self::of_three_numbers([first, second, third], separator(text, &signs)?),
            _ => None,
        }
    }

    fn with_named_month(month: u32, numbers: &[&str]) -> Option<Self> {
        match *numbers {
            [year] if is_year(year) => Some(Self::year_first(year.parse().ok()?, month, 1)),
            [year, day] | [day, year] if is_year(year) && is_short(day) => {
                Some(Self::year_first(year.parse().ok()?, month, day.parse().ok()?))
            }
            [day, year] if is_short(day) && year.len() == 2 => {
                Some(Self::at_midnight([day.parse().ok()?, month, year.parse().ok()?], Some(DateOrder::DayMonthYear)))
            }
            _ => None,
        }
    }

    fn of_three_numbers(numbers: [&str; 3], separator: char) -> Option<Self> {
        let [first, second, third] = numbers;
        if !is_short(second) {
            return None;
        }
        let order = if is_year(first) && is_short(third) {
            Some(DateOrder::YearMonthDay)
        } else if is_short(first) && (is_year(third) || third.len() == 2) {
            // Dates with points and a full year have the day first.
            (separator == '.' && is_year(third)).then_some(DateOrder::DayMonthYear)
        } else {
            return None;
        };
        Some(Self::at_midnight([first.parse().ok()?, second.parse().ok()?, third.parse().ok()?], order))
    }

    pub fn lacks_century(self) -> bool {
        self.parts.iter().all(|&part| part < 100)
    }

    /// The date in its own time zone, if the calendar has it. The `order` counts only where the spelling leaves it open.
    pub fn date(self, order: DateOrder) -> Option<DateTime> {
        let [first, second, third] = self.parts;
        let [year, month, day] = match self.order.unwrap_or(order) {
            DateOrder::DayMonthYear => [third, second, first],
            DateOrder::MonthDayYear => [third, first, second],
            DateOrder::YearMonthDay => [first, second, third],
        };
        let century = match year {
            0..CENTURY_PIVOT => 2000,
            CENTURY_PIVOT..100 => 1900,
            _ => 0,
        };
        let date = Date::new((century + year).try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        DateTime::from(date).checked_add(SignedDuration::from_secs_f64(self.time_of_day)).ok()
    }
}

fn is_year(digits: &str) -> bool {
    digits.len() == 4 && ("1000".."2900").contains(&digits)
}

/// Whether there are few enough digits for a day or a month.
fn is_short(digits: &str) -> bool {
    digits.len() <= 2
}

/// The one sign that parts the three numbers of a date. Mixed signs, as in 1/2-10, are arithmetic.
fn separator(text: &str, signs: &[char]) -> Option<char> {
    let signs: Vec<char> = signs.iter().copied().filter(|&sign| sign != ',').collect();
    match signs[..] {
        [first, second] | [first @ '.', second, '.'] if first == second => Some(first),
        [] if text.contains('年') => Some('-'),
        _ => None,
    }
}

/// Parses `14:30`, `2:30:15 pm` or `14:30+01:00`. Returns the time since midnight, and any offset from UTC [s].
pub(super) fn parse_time_of_day(text: &str) -> Option<(f64, Option<i32>)> {
    let is_of_clock = |character: char| character.is_ascii_digit() || ":.,".contains(character);
    let (clock, suffix) = text.split_at(text.find(|character| !is_of_clock(character)).unwrap_or(text.len()));
    let mut parts = clock.split(':');
    let mut hour: u32 = parts.next()?.parse().ok()?;
    let minute: u32 = parts.next()?.parse().ok()?;
    let second = parts.next().map_or(Some(0.0), |second| second.replace(',', ".").parse().ok())?;
    if parts.next().is_some() {
        return None;
    }

    let suffix = suffix.to_lowercase().replace(|character: char| character == '.' || character.is_whitespace(), "");
    let mut zone = &suffix[..];
    if let Some((half @ ("am" | "pm"), rest)) = suffix.split_at_checked(2)
        && hour <= 12
    {
        hour = hour % 12 + if half == "pm" { 12 } else { 0 };
        zone = rest;
    }
    let utc_offset = if zone.is_empty() { None } else { Some(parse_utc_offset(zone)?) };
    Some((seconds_since_midnight(hour, minute, second)?, utc_offset))
}

/// Parses `z`, `utc`, `+01:00` or `gmt-5` into seconds.
fn parse_utc_offset(zone: &str) -> Option<i32> {
    let signed = zone.trim_start_matches("utc").trim_start_matches("gmt");
    if matches!(signed, "" | "z") {
        return Some(0);
    }
    let digits = signed.strip_prefix(['+', '-'])?.replace(':', "");
    let number = i32::from(digits.parse::<u16>().ok()?);
    let minutes = match digits.len() {
        ..=2 => 60 * number,
        3 | 4 => 60 * (number / 100) + number % 100,
        _ => return None,
    };
    Some(if signed.starts_with('-') { -60 * minutes } else { 60 * minutes })
}

/// Allows 24:00, with which loggers end a day.
fn seconds_since_midnight(hour: u32, minute: u32, second: f64) -> Option<f64> {
    let total = 3600.0 * f64::from(hour) + 60.0 * f64::from(minute) + second;
    (minute < 60 && second < 60.0 && total <= DAY).then_some(total)
}
