//! Line charts and colour pictures of fields as SVG, for studies and reports. All lengths are in pixels.

mod canvas;
mod chart;
mod legend;
mod picture;
mod scale;

pub(crate) use chart::{CaptionedChart, Chart, PlotLine, Stroke, chart_sheet};
pub(crate) use picture::{ColourMap, Picture};
pub(crate) use scale::{Scale, Tick};
