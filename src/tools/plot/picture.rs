//! A field in colour between two axes, at a series of times. Each time is an indexed PNG image within the SVG.

use std::collections::BTreeSet;

use base64::Engine;
use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Scale;
use super::canvas::{
    BOTTOM_MARGIN, Canvas, DrawResult, FONT, INNER_WIDTH, LEFT_MARGIN, PALETTE, RIGHT_MARGIN, TOP_MARGIN, WIDTH,
    append_elements, draw_axes, render_svg,
};
use super::legend::Legend;

/// The number of entries of an image's palette that stand for values. The last two entries are set aside.
const SHADES: u8 = 254;
const BORDER_SHADE: u8 = 254;
const OUTSIDE_SHADE: u8 = 255;

// The limits on the size of an image. A domain that would need another size is stretched.
const MIN_HEIGHT: f64 = 120.0;
const MAX_HEIGHT: f64 = 460.0;
const MIN_WIDTH: f64 = 160.0;
const COLOUR_BAR_HEIGHT: u32 = 58;

/// At each end, this fraction of the pixels may lie beyond the colour scale, so that a few extremes do not take it all.
const OUTLIER_FRACTION: f64 = 0.002;
/// The fraction of the pixels that may lie below the colour scale of a [`ColourMap::LongLowerTail`].
const LOWER_TAIL_FRACTION: f64 = 0.05;
/// The extremes are left out only if the other values would get less than this fraction of the colour scale.
const MIN_BULK_FRACTION: f64 = 0.2;

/// The axes and the size of the images of a rectangular domain.
pub(crate) struct Picture {
    x: Scale,
    y: Scale,
    /// The number of pixels in a row of an image.
    pub width: usize,
    /// The number of rows of an image.
    pub height: usize,
}

/// How the values of a field are to be turned into colours.
pub(crate) enum ColourMap {
    Continuous(Scale),
    /// For a quantity that falls by orders of magnitude in a few places, as the pressure in dry soil does.
    LongLowerTail(Scale),
    /// For whole numbers, which may have names.
    Labels(Vec<String>),
}

/// A colour map that has been fitted to the values of a field, and that is drawn below the picture.
enum ColourKey {
    Bar(Scale),
    Labels(Legend),
}

impl Picture {
    /// A picture of the domain between the corners `low` and `high`, in its proportions as far as the limits allow.
    pub fn new(x: &Scale, y: &Scale, low: [f64; 2], high: [f64; 2]) -> Self {
        let max_width = f64::from(INNER_WIDTH);
        let aspect_ratio = (high[1] - low[1]) / (high[0] - low[0]);
        let height = (max_width * aspect_ratio).clamp(MIN_HEIGHT, MAX_HEIGHT);
        let width = (height / aspect_ratio).clamp(MIN_WIDTH, max_width);
        let whole_pixels = |length: f64| length.round().max(1.0) as usize;
        Self {
            x: x.fitted([low[0], high[0]], 0.0),
            y: y.fitted([low[1], high[1]], 0.0),
            width: whole_pixels(width),
            height: whole_pixels(height),
        }
    }

    /// Draws a field at several times. Each frame has a value for every pixel, row by row from the top, and NaN outside
    /// the mesh. `regions` is empty, or has a label for every pixel of every frame; borders are drawn between the labels.
    ///
    /// The images are stacked, the last on top. Each carries the index of the frame from which it holds, so a frame that
    /// looks like the one before needs no image.
    pub fn svg(&self, colour_map: &ColourMap, frames: &[Vec<f32>], regions: &[Vec<f32>]) -> String {
        let key = ColourKey::fit(colour_map, frames);
        let palette = key.png_palette();
        let Self { width, height, .. } = self;
        let mut images = String::new();
        let mut previous_pixels = Vec::new();
        for (index, frame) in frames.iter().enumerate() {
            let mut pixels: Vec<u8> = frame.iter().map(|&value| key.shade(value.into())).collect();
            if let Some(labels) = regions.get(index) {
                self.draw_borders(labels, &mut pixels);
            }
            if pixels != previous_pixels {
                let data = self.base64_png(&pixels, &palette);
                images += &format!(
                    "<image data-from=\"{index}\" x=\"{LEFT_MARGIN}\" y=\"{TOP_MARGIN}\" width=\"{width}\" height=\"{height}\" \
                     href=\"data:image/png;base64,{data}\"/>\n"
                );
            }
            previous_pixels = pixels;
        }
        append_elements(&self.axes_and_key(&key), &images)
    }

    /// The SVG document of all but the images.
    fn axes_and_key(&self, key: &ColourKey) -> String {
        let plot_width = self.width as u32 + LEFT_MARGIN + RIGHT_MARGIN;
        let plot_height = self.height as u32 + TOP_MARGIN + BOTTOM_MARGIN;
        render_svg(WIDTH, plot_height + key.height(), |canvas| {
            let (upper_area, key_area) = canvas.split_vertically(plot_height);
            let (plot_area, _) = upper_area.split_horizontally(plot_width);
            draw_axes(&plot_area, &self.x, &self.y, false)?;
            match key {
                ColourKey::Bar(scale) => draw_colour_bar(scale, &key_area),
                ColourKey::Labels(legend) => legend.draw(&key_area),
            }
        })
    }

    /// Blackens each pixel whose label differs from the label to its right or below it.
    fn draw_borders(&self, labels: &[f32], pixels: &mut [u8]) {
        for (pixel, shade) in pixels.iter_mut().enumerate() {
            let differs_from =
                |other: usize| labels.get(other).is_some_and(|label| (label - labels[pixel]).abs() > 0.5);
            let is_last_in_row = (pixel + 1) % self.width == 0;
            if (!is_last_in_row && differs_from(pixel + 1)) || differs_from(pixel + self.width) {
                *shade = BORDER_SHADE;
            }
        }
    }

    fn base64_png(&self, pixels: &[u8], palette: &[u8]) -> String {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(pixels))
            .expect("there is a shade for each pixel");
        base64::engine::general_purpose::STANDARD.encode(bytes)
    }
}

impl ColourKey {
    fn fit(colour_map: &ColourMap, frames: &[Vec<f32>]) -> Self {
        let values = frames.iter().flatten().map(|&value| f64::from(value)).filter(|value| value.is_finite());
        match colour_map {
            ColourMap::Continuous(scale) => Self::Bar(fit_without_outliers(scale, values, OUTLIER_FRACTION)),
            ColourMap::LongLowerTail(scale) => Self::Bar(fit_without_outliers(scale, values, LOWER_TAIL_FRACTION)),
            ColourMap::Labels(names) => {
                let labels: BTreeSet<usize> = values.map(|value| value as usize).collect();
                let entry = |label: usize| {
                    let name = names.get(label).cloned().unwrap_or(label.to_string());
                    (name, label_colour(label % usize::from(SHADES)))
                };
                Self::Labels(Legend::new(labels.into_iter().map(entry).collect()))
            }
        }
    }

    fn height(&self) -> u32 {
        match self {
            Self::Bar(_) => COLOUR_BAR_HEIGHT,
            Self::Labels(legend) => legend.height,
        }
    }

    /// The index of a value's colour in the palette.
    fn shade(&self, value: f64) -> u8 {
        if value.is_nan() {
            return OUTSIDE_SHADE;
        }
        match self {
            Self::Bar(scale) => ((scale.fraction(value) * f64::from(SHADES)) as u8).min(SHADES - 1),
            Self::Labels(_) => (value as usize % usize::from(SHADES)) as u8,
        }
    }

    /// Red, green and blue of each shade, then of the borders, and then of the outside.
    fn png_palette(&self) -> Vec<u8> {
        let colour = |shade: u8| match self {
            Self::Bar(_) => continuous_colour(f64::from(shade) / f64::from(SHADES - 1)),
            Self::Labels(_) => label_colour(shade.into()),
        };
        let colours = (0..SHADES).map(colour).chain([BLACK, WHITE]);
        colours.flat_map(|RGBColor(red, green, blue)| [red, green, blue]).collect()
    }
}

/// Fits a scale to all values, or to their bulk alone if the extremes would squeeze it into a few colours. The bulk is
/// without the lowest `fraction_below` of the values and the highest [`OUTLIER_FRACTION`].
fn fit_without_outliers(scale: &Scale, values: impl Iterator<Item = f64>, fraction_below: f64) -> Scale {
    let mut sorted: Vec<f64> = values.filter(|&value| scale.can_show(value)).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let (Some(&lowest), Some(&highest)) = (sorted.first(), sorted.last()) else {
        return scale.fitted([], 0.0);
    };
    let full_scale = scale.fitted([lowest, highest], 0.0);

    let count_below = (fraction_below * sorted.len() as f64) as usize;
    let count_above = (OUTLIER_FRACTION * sorted.len() as f64) as usize;
    let bulk_low = sorted[count_below];
    let bulk_high = sorted[sorted.len() - 1 - count_above];
    let bulk_fraction = full_scale.fraction(bulk_high) - full_scale.fraction(bulk_low);
    if 0.0 < bulk_fraction && bulk_fraction < MIN_BULK_FRACTION {
        scale.fitted([bulk_low, bulk_high], 0.0).titled(&format!("{}, without its extremes", scale.title))
    } else {
        full_scale
    }
}

/// The colour at a fraction of the scale. High values are dark.
fn continuous_colour(fraction: f64) -> RGBColor {
    ViridisRGB::get_color(1.0 - fraction)
}

/// The colour of a label. When the colours run out, they are repeated in paler tints.
fn label_colour(label: usize) -> RGBColor {
    const STRENGTHS: [f64; 3] = [0.85, 0.4, 0.62];
    let RGBColor(red, green, blue) = PALETTE[label % PALETTE.len()];
    let strength = STRENGTHS[label / PALETTE.len() % STRENGTHS.len()];
    let tint = |channel: u8| 255 - (f64::from(255 - channel) * strength) as u8;
    RGBColor(tint(red), tint(green), tint(blue))
}

fn draw_colour_bar(scale: &Scale, canvas: &Canvas) -> DrawResult<()> {
    const STRIPES: u32 = 64;
    let x_at = |fraction: f64| (f64::from(LEFT_MARGIN) + fraction * f64::from(INNER_WIDTH)).round() as i32;
    for stripe in 0..STRIPES {
        let fraction_at = |offset: f64| (f64::from(stripe) + offset) / f64::from(STRIPES);
        let corners = [(x_at(fraction_at(0.0)), 2), (x_at(fraction_at(1.0)) + 1, 14)];
        canvas.draw(&Rectangle::new(corners, continuous_colour(fraction_at(0.5)).filled()))?;
    }
    let centred = TextStyle::from(FONT).pos(Pos::new(HPos::Center, VPos::Top));
    for (value, label) in scale.ticks() {
        let x = x_at(scale.fraction(*value));
        canvas.draw(&PathElement::new([(x, 14), (x, 18)], BLACK))?;
        canvas.draw(&Text::new(label.as_str(), (x, 21), &centred))?;
    }
    canvas.draw(&Text::new(scale.title.as_str(), (x_at(0.5), 39), &centred))
}
