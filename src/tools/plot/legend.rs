//! The legend below a chart or picture: coloured names, side by side as far as they fit.

use plotters::prelude::*;

use super::canvas::{Canvas, DrawResult, FONT, LINE_HEIGHT, WIDTH};

/// Further entries are only counted.
const MAX_ENTRIES: usize = 24;
/// A longer name is cut short.
const MAX_LETTERS: usize = 72;
/// The rough width of a letter of [`FONT`].
const LETTER_WIDTH: u32 = 7;
/// The width of an entry apart from its name: the patch of colour, and the gaps.
const ENTRY_PADDING: u32 = 34;
const INDENT: u32 = 16;
/// The gap above the first row and below the last.
const VERTICAL_PADDING: u32 = 3;

pub(super) struct Legend {
    entries: Vec<LegendEntry>,
    pub height: u32,
}

struct LegendEntry {
    name: String,
    colour: RGBColor,
    left: i32,
    top: i32,
}

impl Legend {
    /// Arranges names and their colours in rows.
    pub fn new(mut names: Vec<(String, RGBColor)>) -> Self {
        if names.len() > MAX_ENTRIES {
            let omitted = names.len() - MAX_ENTRIES;
            names.truncate(MAX_ENTRIES);
            names.push((format!("and {omitted} more"), WHITE));
        }
        let mut entries = Vec::new();
        let mut rows = 0;
        // Starting at the right edge makes the first entry open a row.
        let mut left = WIDTH;
        for (mut name, colour) in names {
            let letters = name.chars().count();
            if letters > MAX_LETTERS {
                name = name.chars().take(MAX_LETTERS).chain(['…']).collect();
            }
            let width = ENTRY_PADDING + LETTER_WIDTH * letters as u32;
            if left + width > WIDTH {
                rows += 1;
                left = INDENT;
            }
            let top = VERTICAL_PADDING + (rows - 1) * LINE_HEIGHT;
            entries.push(LegendEntry { name, colour, left: left as i32, top: top as i32 });
            left += width;
        }
        Self { entries, height: rows * LINE_HEIGHT + 2 * VERTICAL_PADDING }
    }

    pub fn draw(&self, canvas: &Canvas) -> DrawResult<()> {
        for &LegendEntry { ref name, colour, left, top } in &self.entries {
            canvas.draw(&Rectangle::new([(left, top + 1), (left + 12, top + 11)], colour.filled()))?;
            canvas.draw(&Text::new(name.as_str(), (left + 18, top), FONT))?;
        }
        Ok(())
    }
}
