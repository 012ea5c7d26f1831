//! Charts and pictures as SVG, for studies and reports.

mod chart;
mod picture;
mod scale;

pub(crate) use chart::{Chart, Line, Stroke};
pub(crate) use picture::{Colours, Picture};
pub(crate) use scale::Scale;

use plotters::coord::Shift;
use plotters::prelude::*;

/// Of every chart and picture, in pixels.
const WIDTH: u32 = 560;
const FONT: (&str, u32) = ("sans-serif", 16);
/// Roughly, in that font.
const LETTER_WIDTH: u32 = 7;
const LINE_HEIGHT: u32 = 18;
/// Mostly those of Okabe and Ito, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 9] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
    RGBColor(136, 34, 85),
    RGBColor(153, 153, 51),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
type Frame<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;

fn svg(size: (u32, u32), draw: impl FnOnce(&Area) -> Drawn<()>) -> String {
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
    area.fill(&WHITE).and_then(|()| draw(&area)).and_then(|()| area.present()).expect("memory takes any drawing");
    drop(area);
    // Users' names may have characters that XML cannot.
    text.replace(|character: char| character.is_control() && character != '\n', " ")
}

/// Draws two axes that fill an area.
fn frame<'a, 'b>(area: &'a Area<'b>, [x, y]: [&Scale; 2], has_grid: bool) -> Drawn<Frame<'a, 'b>> {
    let mut builder = ChartBuilder::on(area);
    builder.margin_top(MARGINS[1]).margin_right(MARGINS[2]).y_label_area_size(MARGINS[0]).x_label_area_size(MARGINS[3]);
    let mut frame = builder.build_cartesian_2d(x.clone(), y.clone())?;
    let mut mesh = frame.configure_mesh();
    mesh.x_desc(&x.title).y_desc(&y.title).label_style(FONT).bold_line_style(BLACK.mix(0.1)).max_light_lines(0);
    if has_grid {
        mesh.draw()?
    } else {
        mesh.disable_mesh().draw()?
    }
    Ok(frame)
}

/// Around the inside of a frame: left, top, right and bottom.
const MARGINS: [u32; 4] = [78, 12, 24, 46];

/// Coloured names, side by side as far as they fit.
struct Legend {
    /// Each with its place.
    entries: Vec<(String, RGBColor, (i32, i32))>,
    height: u32,
}

impl Legend {
    const MOST_ENTRIES: usize = 24;
    const MOST_LETTERS: usize = 72;

    fn new(entries: impl ExactSizeIterator<Item = (String, RGBColor)>) -> Self {
        let more = entries
            .len()
            .checked_sub(Self::MOST_ENTRIES)
            .filter(|&more| more > 0)
            .map(|more| (format!("and {more} more"), WHITE));
        let (mut legend, mut left) = (Self { entries: Vec::new(), height: 0 }, WIDTH);
        for (name, colour) in entries.take(Self::MOST_ENTRIES).chain(more) {
            let letters = name.chars().count();
            let name = if letters > Self::MOST_LETTERS {
                name.chars().take(Self::MOST_LETTERS).chain(['…']).collect()
            } else {
                name
            };
            let width = 34 + LETTER_WIDTH * letters as u32;
            if left + width > WIDTH {
                (left, legend.height) = (16, legend.height + LINE_HEIGHT);
            }
            legend.entries.push((name, colour, (left as i32, (legend.height - LINE_HEIGHT) as i32 + 3)));
            left += width;
        }
        legend.height += 6;
        legend
    }

    fn draw(&self, area: &Area) -> Drawn<()> {
        self.entries.iter().try_for_each(|(name, colour, (left, top))| {
            area.draw(&Rectangle::new([(*left, top + 1), (left + 12, top + 11)], colour.filled()))?;
            area.draw(&Text::new(name.as_str(), (left + 18, *top), FONT))
        })
    }
}

/// Charts under a title, two abreast, as one SVG file.
pub(crate) fn sheet(title: &str, charts: &[Chart]) -> String {
    let (mut parts, mut top) = (String::new(), 2 * LINE_HEIGHT);
    for row in charts.chunks(2) {
        for (column, chart) in (0..).zip(row) {
            parts += &format!("<g transform=\"translate({} {top})\">{}</g>\n", column * WIDTH, chart.svg());
        }
        top += row.iter().map(Chart::height).max().unwrap_or_default() + LINE_HEIGHT;
    }
    let background = svg((WIDTH * charts.len().clamp(1, 2) as u32, top), |area| {
        area.draw(&Text::new(title, (16, 12), (FONT.0, 22)))
    });
    with_elements(&background, &parts)
}

fn with_elements(svg: &str, elements: &str) -> String {
    format!("{}{elements}</svg>\n", svg.trim_end().trim_end_matches("</svg>"))
}
