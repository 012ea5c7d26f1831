//! What charts and pictures share: sizes, font and colours, the SVG document, and the two axes.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::Scale;

/// The width of every chart and picture.
pub(super) const WIDTH: u32 = 560;

// The margins around the rectangle between the axes. The left and the bottom margin hold the labels.
pub(super) const LEFT_MARGIN: u32 = 78;
pub(super) const TOP_MARGIN: u32 = 12;
pub(super) const RIGHT_MARGIN: u32 = 24;
pub(super) const BOTTOM_MARGIN: u32 = 46;
/// The width that is left between the margins.
pub(super) const INNER_WIDTH: u32 = WIDTH - LEFT_MARGIN - RIGHT_MARGIN;

pub(super) const FONT_FAMILY: &str = "sans-serif";
pub(super) const FONT: (&str, u32) = (FONT_FAMILY, 16);
pub(super) const LINE_HEIGHT: u32 = 18;

/// Mostly the colours of Okabe and Ito, which the colour-blind can tell apart.
pub(super) const PALETTE: [RGBColor; 9] = [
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

pub(super) type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type DrawResult<T> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
type PlotAxes<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;

/// Returns the SVG document of a drawing on a white background.
pub(super) fn render_svg(width: u32, height: u32, draw: impl FnOnce(&Canvas) -> DrawResult<()>) -> String {
    let mut text = String::new();
    let canvas = SVGBackend::with_string(&mut text, (width, height)).into_drawing_area();
    canvas.fill(&WHITE).and_then(|()| draw(&canvas)).and_then(|()| canvas.present()).expect("memory takes any drawing");
    drop(canvas);
    // Users' names may have characters that XML does not allow.
    text.replace(|character: char| character.is_control() && character != '\n', " ")
}

/// Adds elements to an SVG document, on top of those that it has.
pub(super) fn append_elements(svg: &str, elements: &str) -> String {
    format!("{}{elements}</svg>\n", svg.trim_end().trim_end_matches("</svg>"))
}

/// Draws two fitted axes that fill a canvas.
pub(super) fn draw_axes<'a, 'b>(
    canvas: &'a Canvas<'b>,
    x: &Scale,
    y: &Scale,
    has_grid: bool,
) -> DrawResult<PlotAxes<'a, 'b>> {
    let mut axes = ChartBuilder::on(canvas)
        .margin_top(TOP_MARGIN)
        .margin_right(RIGHT_MARGIN)
        .y_label_area_size(LEFT_MARGIN)
        .x_label_area_size(BOTTOM_MARGIN)
        .build_cartesian_2d(x.clone(), y.clone())?;
    let mut style = axes.configure_mesh();
    style.x_desc(&x.title).y_desc(&y.title).label_style(FONT).bold_line_style(BLACK.mix(0.1)).max_light_lines(0);
    if !has_grid {
        style.disable_mesh();
    }
    style.draw()?;
    Ok(axes)
}
