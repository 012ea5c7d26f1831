//! Line charts, singly or several on a sheet.

use plotters::prelude::*;

use super::Scale;
use super::canvas::{FONT_FAMILY, LINE_HEIGHT, PALETTE, WIDTH, append_elements, draw_axes, render_svg};
use super::legend::Legend;

/// The height of a chart without its legend.
const HEIGHT: u32 = 330;
/// A line with many points is split into at most this many bins, of which only the extremes are drawn.
const MAX_BINS: usize = 600;
// The room on either side of the data, as a fraction of their range.
const X_PADDING: f64 = 0.03;
const Y_PADDING: f64 = 0.05;
const GUIDE_COLOUR: RGBColor = RGBColor(170, 170, 170);
const MARKER_RADIUS: i32 = 3;

pub(crate) struct Chart {
    pub x: Scale,
    pub y: Scale,
    pub lines: Vec<PlotLine>,
}

/// A caption, and the chart that it belongs to.
pub(crate) type CaptionedChart = (String, Chart);

pub(crate) struct PlotLine {
    /// The name in the legend. A line with an empty name has no entry there.
    pub name: String,
    /// Pairs of x and y. Points that the axes cannot show are left out of the drawing.
    pub points: Vec<(f64, f64)>,
    pub stroke: Stroke,
}

/// How the points of a line are drawn.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stroke {
    Solid,
    SolidWithMarkers,
    MarkersOnly,
    /// A grey line to compare with.
    Guide,
}

impl Stroke {
    pub fn through(self, name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> PlotLine {
        PlotLine { name: name.into(), points: points.into_iter().collect(), stroke: self }
    }
}

impl Chart {
    /// Whether the chart would show no point.
    pub fn is_empty(&self) -> bool {
        self.lines.iter().all(|line| self.visible_points(line).next().is_none())
    }

    fn visible_points(&self, line: &PlotLine) -> impl Iterator<Item = (f64, f64)> {
        line.points.iter().copied().filter(|&(x, y)| self.x.can_show(x) && self.y.can_show(y))
    }

    fn line_colour(&self, index: usize) -> RGBColor {
        if self.lines[index].stroke == Stroke::Guide { GUIDE_COLOUR } else { PALETTE[index % PALETTE.len()] }
    }

    fn legend(&self) -> Legend {
        let named_lines = self.lines.iter().enumerate().filter(|(_, line)| !line.name.is_empty());
        Legend::new(named_lines.map(|(index, line)| (line.name.clone(), self.line_colour(index))).collect())
    }

    fn height(&self) -> u32 {
        HEIGHT + self.legend().height
    }

    pub fn svg(&self) -> String {
        let all_points = || self.lines.iter().flat_map(|line| self.visible_points(line));
        let x_scale = self.x.fitted(all_points().map(|(x, _)| x), X_PADDING);
        let y_scale = self.y.fitted(all_points().map(|(_, y)| y), Y_PADDING);
        render_svg(WIDTH, self.height(), |canvas| {
            let (plot_area, legend_area) = canvas.split_vertically(HEIGHT);
            let mut axes = draw_axes(&plot_area, &x_scale, &y_scale, true)?;
            for (index, line) in self.lines.iter().enumerate() {
                let points = downsample(self.visible_points(line).collect());
                let colour = self.line_colour(index);
                if line.stroke != Stroke::MarkersOnly {
                    // A thin line suits dense data, and sets a line apart from an earlier one of the same colour.
                    let is_thin = points.len() > MAX_BINS || index >= PALETTE.len();
                    let style = colour.stroke_width(if is_thin { 1 } else { 2 });
                    axes.draw_series(LineSeries::new(points.iter().copied(), style))?;
                }
                if matches!(line.stroke, Stroke::SolidWithMarkers | Stroke::MarkersOnly) || points.len() == 1 {
                    let markers = points.into_iter().map(|point| Circle::new(point, MARKER_RADIUS, colour.filled()));
                    axes.draw_series(markers)?;
                }
            }
            self.legend().draw(&legend_area)
        })
    }
}

/// Reduces a long line to the lowest and the highest point of each bin, so that no peak is lost.
fn downsample(points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    let bin_size = points.len().div_ceil(MAX_BINS);
    if bin_size <= 2 {
        return points;
    }
    let extremes_in_order = |bin: &[(f64, f64)]| {
        let by_y = |&a: &usize, &b: &usize| bin[a].1.total_cmp(&bin[b].1);
        let lowest = (0..bin.len()).min_by(by_y).unwrap_or_default();
        let highest = (0..bin.len()).max_by(by_y).unwrap_or_default();
        [bin[lowest.min(highest)], bin[lowest.max(highest)]]
    };
    points.chunks(bin_size).flat_map(extremes_in_order).collect()
}

/// Draws charts under a title, two abreast, as one SVG file.
pub(crate) fn chart_sheet(title: &str, charts: &[Chart]) -> String {
    const COLUMNS: usize = 2;
    let mut elements = String::new();
    let mut top = 2 * LINE_HEIGHT;
    for row in charts.chunks(COLUMNS) {
        for (column, chart) in (0..).zip(row) {
            elements += &format!("<g transform=\"translate({} {top})\">{}</g>\n", column * WIDTH, chart.svg());
        }
        top += row.iter().map(Chart::height).max().unwrap_or_default() + LINE_HEIGHT;
    }
    let width = WIDTH * charts.len().clamp(1, COLUMNS) as u32;
    let background = render_svg(width, top, |canvas| canvas.draw(&Text::new(title, (16, 12), (FONT_FAMILY, 22))));
    append_elements(&background, &elements)
}
