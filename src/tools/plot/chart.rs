//! Lines between two axes.

use plotters::prelude::*;

use super::{COLOURS, Legend, Scale, WIDTH, frame, svg};

const HEIGHT: u32 = 330;
/// A line with more points is reduced to the extremes of so many stretches.
const MOST_STRETCHES: usize = 600;

pub(crate) struct Chart {
    pub x: Scale,
    pub y: Scale,
    pub lines: Vec<Line>,
}

pub(crate) struct Line {
    /// Empty for one that needs no legend.
    pub name: String,
    /// Those that the axes cannot show are left out.
    pub points: Vec<(f64, f64)>,
    pub stroke: Stroke,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stroke {
    Plain,
    Dotted,
    /// The dots alone.
    Dots,
    /// A grey line to compare with.
    Guide,
}

impl Stroke {
    pub fn through(self, name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Line {
        Line { name: name.into(), points: points.into_iter().collect(), stroke: self }
    }
}

impl Chart {
    pub fn is_empty(&self) -> bool {
        self.lines.iter().all(|line| self.visible(line).next().is_none())
    }

    fn visible(&self, line: &Line) -> impl Iterator<Item = (f64, f64)> {
        line.points.iter().copied().filter(|&(x, y)| self.x.can_show(x) && self.y.can_show(y))
    }

    fn colour(&self, index: usize) -> RGBColor {
        if self.lines[index].stroke == Stroke::Guide { RGBColor(170, 170, 170) } else { COLOURS[index % COLOURS.len()] }
    }

    fn legend(&self) -> Legend {
        let named = self.lines.iter().enumerate().filter(|(_, line)| !line.name.is_empty());
        Legend::new(named.map(|(index, line)| (line.name.clone(), self.colour(index))).collect::<Vec<_>>().into_iter())
    }

    pub(super) fn height(&self) -> u32 {
        HEIGHT + self.legend().height
    }

    pub fn svg(&self) -> String {
        let all = || self.lines.iter().flat_map(|line| self.visible(line));
        let (x, y) = (self.x.fitted(all().map(|point| point.0), 0.03), self.y.fitted(all().map(|point| point.1), 0.05));
        svg((WIDTH, self.height()), |area| {
            let (above, below) = area.split_vertically(HEIGHT);
            let mut frame = frame(&above, [&x, &y], true)?;
            for (index, line) in self.lines.iter().enumerate() {
                let (points, colour) = (thinned(self.visible(line).collect()), self.colour(index));
                if line.stroke != Stroke::Dots {
                    let is_thin = points.len() > MOST_STRETCHES || index >= COLOURS.len();
                    frame.draw_series(LineSeries::new(
                        points.iter().copied(),
                        colour.stroke_width(if is_thin { 1 } else { 2 }),
                    ))?;
                }
                if matches!(line.stroke, Stroke::Dotted | Stroke::Dots) || points.len() == 1 {
                    frame.draw_series(points.into_iter().map(|point| Circle::new(point, 3, colour.filled())))?;
                }
            }
            self.legend().draw(&below)
        })
    }
}

fn thinned(points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    let extremes = |stretch: &[(f64, f64)]| {
        let by_height = |&a: &usize, &b: &usize| stretch[a].1.total_cmp(&stretch[b].1);
        let mut kept =
            [(0..stretch.len()).min_by(by_height), (0..stretch.len()).max_by(by_height)].map(Option::unwrap_or_default);
        kept.sort_unstable();
        kept.map(|index| stretch[index])
    };
    match points.len().div_ceil(MOST_STRETCHES) {
        0..=2 => points,
        length => points.chunks(length).flat_map(extremes).collect(),
    }
}
