//! A field in colour between two axes, at a series of times.

use base64::Engine;
use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;

use super::{Area, COLOURS, Drawn, FONT, Legend, MARGINS, Scale, WIDTH, frame, svg, with_elements};

/// The shades of a quantity. Beyond them come the colours of a border, and of what lies outside the mesh.
const SHADES: u8 = 254;
const BORDER: u8 = 254;
const OUTSIDE: u8 = 255;
/// The least and the greatest height of the inside, in pixels. A domain that would need another is stretched.
const HEIGHTS: [f64; 2] = [120.0, 460.0];
const NARROWEST: f64 = 160.0;
const BAR_HEIGHT: u32 = 58;
/// At each end, this share of the pixels may lie beyond the colours, so that a few extremes do not take them all.
const OUTLIERS: f64 = 0.002;
const PLUNGES: f64 = 0.05;

pub(crate) struct Picture {
    x: Scale,
    y: Scale,
    /// Of the inside, in pixels.
    pub size: [usize; 2],
}

pub(crate) enum Colours {
    Quantity(Scale),
    /// One that falls by orders of magnitude in a few places, as the pressure in dry soil does.
    Plunging(Scale),
    /// Whole numbers, which may have names.
    Labels(Vec<String>),
}

impl Picture {
    /// For a domain within these bounds.
    pub fn new([x, y]: [Scale; 2], [low, high]: [[f64; 2]; 2]) -> Self {
        let (widest, slope) = (f64::from(WIDTH - MARGINS[0] - MARGINS[2]), (high[1] - low[1]) / (high[0] - low[0]));
        let height = (widest * slope).clamp(HEIGHTS[0], HEIGHTS[1]);
        let size = [(height / slope).clamp(NARROWEST, widest), height].map(|length| length.round().max(1.0) as usize);
        Self { x: x.fitted([low[0], high[0]].into_iter(), 0.0), y: y.fitted([low[1], high[1]].into_iter(), 0.0), size }
    }

    /// Each frame has a value for every pixel, row by row from the top, and NaN outside the mesh. Lines are drawn where
    /// the pixels of its `borders` differ. Frames become images with the number from which they hold, the last on top.
    pub fn svg(&self, colours: &Colours, frames: &[Vec<f32>], borders: &[Vec<f32>]) -> String {
        let values = || frames.iter().flatten().map(|&value| f64::from(value)).filter(|value| value.is_finite());
        let (scale, legend) = match colours {
            Colours::Quantity(scale) => {
                (Some(without_outliers(scale, values(), OUTLIERS)), Legend::new([].into_iter()))
            }
            Colours::Plunging(scale) => (Some(without_outliers(scale, values(), PLUNGES)), Legend::new([].into_iter())),
            Colours::Labels(names) => {
                let labels: std::collections::BTreeSet<usize> = values().map(|value| value as usize).collect();
                let name = |label: usize| names.get(label).cloned().unwrap_or(label.to_string());
                (
                    None,
                    Legend::new(
                        labels.into_iter().map(|label| (name(label), label_colour(label % usize::from(SHADES)))),
                    ),
                )
            }
        };
        let [width, height] = self.size.map(|length| length as u32);
        let (framed, key) =
            (height + MARGINS[1] + MARGINS[3], if scale.is_some() { BAR_HEIGHT } else { legend.height });
        let drawing = svg((WIDTH, framed + key), |area| {
            let (above, below) = area.split_vertically(framed);
            frame(&above.split_horizontally(width + MARGINS[0] + MARGINS[2]).0, [&self.x, &self.y], false)?;
            scale.as_ref().map_or_else(|| legend.draw(&below), |scale| draw_bar(scale, &below))
        });

        let shade = |value: f32| match (&scale, f64::from(value)) {
            (_, value) if value.is_nan() => OUTSIDE,
            (Some(scale), value) => ((scale.share(value) * f64::from(SHADES)) as u8).min(SHADES - 1),
            (None, value) => (value as usize % usize::from(SHADES)) as u8,
        };
        let colour = |shade: u8| {
            if scale.is_some() {
                quantity_colour(f64::from(shade) / f64::from(SHADES - 1))
            } else {
                label_colour(shade.into())
            }
        };
        let palette: Vec<u8> = (0..SHADES)
            .map(colour)
            .chain([BLACK, WHITE])
            .flat_map(|RGBColor(red, green, blue)| [red, green, blue])
            .collect();
        let (mut images, mut last) = (String::new(), Vec::new());
        for (index, frame) in frames.iter().enumerate() {
            let mut pixels: Vec<u8> = frame.iter().copied().map(shade).collect();
            borders.get(index).into_iter().for_each(|labels| self.draw_borders(labels, &mut pixels));
            if pixels != last {
                let ([left, top, ..], data) = (MARGINS, self.encode(&pixels, &palette));
                images += &format!(
                    "<image data-from=\"{index}\" x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" href=\"data:image/png;base64,{data}\"/>\n"
                );
            }
            last = pixels;
        }
        with_elements(&drawing, &images)
    }

    fn draw_borders(&self, labels: &[f32], pixels: &mut [u8]) {
        let differs =
            |pixel: usize, other: usize| labels.get(other).is_some_and(|label| (label - labels[pixel]).abs() > 0.5);
        for (pixel, shade) in pixels.iter_mut().enumerate() {
            if ((pixel + 1) % self.size[0] > 0 && differs(pixel, pixel + 1)) || differs(pixel, pixel + self.size[0]) {
                *shade = BORDER;
            }
        }
    }

    fn encode(&self, pixels: &[u8], palette: &[u8]) -> String {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(palette);
        encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(pixels))
            .expect("there is a shade for each pixel");
        base64::engine::general_purpose::STANDARD.encode(bytes)
    }
}

fn without_outliers(scale: &Scale, values: impl Iterator<Item = f64>, share_below: f64) -> Scale {
    let mut values: Vec<f64> = values.filter(|&value| scale.can_show(value)).collect();
    values.sort_unstable_by(f64::total_cmp);
    let [below, above] = [share_below, OUTLIERS].map(|share| (share * values.len() as f64) as usize);
    let (all, most) = (&values[..], &values[below..values.len() - above]);
    let [of_all, of_most] =
        [all, most].map(|values| scale.fitted(values.first().into_iter().chain(values.last()).copied(), 0.0));
    match most.first().zip(most.last()).map(|(&low, &high)| of_all.share(high) - of_all.share(low)) {
        Some(share) if 0.0 < share && share < 0.2 => of_most.titled(&format!("{}, without its extremes", scale.title)),
        _ => of_all,
    }
}

/// Dark is much.
fn quantity_colour(share: f64) -> RGBColor {
    ViridisRGB::get_color(1.0 - share)
}

/// Paler ones follow when the colours run out.
fn label_colour(label: usize) -> RGBColor {
    let RGBColor(red, green, blue) = COLOURS[label % COLOURS.len()];
    let pale = |part: u8| 255 - (f64::from(255 - part) * [0.85, 0.4, 0.62][label / COLOURS.len() % 3]) as u8;
    RGBColor(pale(red), pale(green), pale(blue))
}

fn draw_bar(scale: &Scale, area: &Area) -> Drawn<()> {
    use plotters::style::text_anchor::{HPos, Pos, VPos};
    const STRIPES: u32 = 64;
    let place =
        |share: f64| (f64::from(MARGINS[0]) + share * f64::from(WIDTH - MARGINS[0] - MARGINS[2])).round() as i32;
    let centred = TextStyle::from(FONT).pos(Pos::new(HPos::Center, VPos::Top));
    for stripe in 0..STRIPES {
        let [from, middle, to] = [0.0, 0.5, 1.0].map(|part| (f64::from(stripe) + part) / f64::from(STRIPES));
        area.draw(&Rectangle::new([(place(from), 2), (place(to) + 1, 14)], quantity_colour(middle).filled()))?;
    }
    for (mark, label) in scale.marks() {
        let across = place(scale.share(*mark));
        area.draw(&PathElement::new([(across, 14), (across, 18)], BLACK))?;
        area.draw(&Text::new(label.as_str(), (across, 21), &centred))?;
    }
    area.draw(&Text::new(scale.title.as_str(), (place(0.5), 39), &centred))
}
