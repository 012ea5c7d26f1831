//! The fields of a run over time: pictures in 2D and 3D, and profiles for a column.

use super::page::Page;
use super::section::{Section, Slice};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::case::Case;
use crate::io::{MeshBlock, Results};
use crate::physics::Model;
use crate::tools::plot::{Chart, ColourMap, Scale, Stroke};

// The most output times that are shown: as frames of a picture, and as lines in a chart of profiles.
const MAX_FRAMES: usize = 25;
const MAX_PROFILES: usize = 7;
/// The fields that come first on the page.
const MAIN_FIELDS: [&str; 3] = ["saturation", "pressure_head", "nonwetting_pressure"];
/// The fields whose values are labels. They come last on the page.
const LABEL_FIELDS: [&str; 3] = ["model", "subdomain", "material"];
/// The fields that may span orders of magnitude.
const LOGARITHMIC_FIELDS: [&str; 2] = ["darcy_velocity", "conductivity"];
/// Such a field gets a logarithmic scale if its maximum exceeds its minimum by this factor.
const MIN_LOGARITHMIC_RATIO: f32 = 30.0;
/// A logarithmic scale reaches this many decades below the maximum.
const DECADES_SHOWN: i32 = 6;

/// A field as it is shown.
struct FieldFrames {
    name: String,
    unit: String,
    /// The names of its values, if it has any.
    label_names: Vec<String>,
    /// For each time that is shown, the value in every cell or pixel.
    frames: Vec<Vec<f32>>,
}

/// Adds a section of profiles, or a section of pictures for each slice.
pub(super) fn add(page: &mut Page, results: &Results, slices: &[Slice]) -> Result<()> {
    let mesh = results.mesh()?;
    let time_unit = results.unit("time")?;
    let length_unit = results.unit("length")?;
    if mesh.dimension() < 3 && !slices.is_empty() {
        return Err(Error::input(format!("--slice: the mesh is {}D, and so is shown whole", mesh.dimension())));
    }
    let is_column = mesh.dimension() == 1;
    let time_indices = spread_evenly(results.times().len(), if is_column { MAX_PROFILES } else { MAX_FRAMES });
    let times: Vec<f64> = time_indices.iter().map(|&index| results.times()[index]).collect();
    let time_labels = time_labels(&times, &time_unit);

    if is_column {
        let every_cell = |values: &[f64]| values.iter().map(|&value| value as f32).collect();
        let fields = read_fields(results, &time_indices, mesh.cell_count(), every_cell)?;
        let charts = fields.iter().map(|field| (field.caption(), field.profiles(&mesh, &time_labels, &length_unit)));
        page.charts("Profiles", charts);
    } else {
        for section in Section::all(&mesh, slices, &length_unit)? {
            let fields = read_fields(results, &time_indices, mesh.cell_count(), |values| section.sample(values))?;
            add_pictures(page, &section, &fields, &time_labels);
        }
    }
    Ok(())
}

fn add_pictures(page: &mut Page, section: &Section, fields: &[FieldFrames], time_labels: &[String]) {
    let subdomains = fields.iter().find(|field| field.name == "subdomain").map_or(&[][..], |field| &field.frames);
    let figure = |field: &FieldFrames| {
        let outlined_regions = if matches!(field.name.as_str(), "model" | "subdomain") { subdomains } else { &[] };
        (field.caption(), section.picture.svg(&field.colour_map(), &field.frames, outlined_regions))
    };
    let heading = if section.location.is_empty() { "Fields".into() } else { format!("Fields at {}", section.location) };
    page.figures(&heading, time_labels, fields.iter().map(figure).collect());
}

/// Chooses at most `limit` of the indices `0..count`, the first and the last among them.
fn spread_evenly(count: usize, limit: usize) -> Vec<usize> {
    if count <= limit {
        return (0..count).collect();
    }
    (0..limit).map(|index| index * (count - 1) / (limit - 1)).collect()
}

/// Labels the times with 5 significant digits, or with as many as it takes to tell them apart.
fn time_labels(times: &[f64], unit: &str) -> Vec<String> {
    let are_distinct =
        |&digits: &usize| times.windows(2).all(|pair| text::rounded(pair[0], digits) != text::rounded(pair[1], digits));
    let digits = (5..15).find(are_distinct).unwrap_or(15);
    times.iter().map(|&time| format!("t = {} {unit}", text::rounded(time, digits))).collect()
}

/// Reads the fields that are worth showing, in the order of the page. `sample` makes a frame of the values in the cells.
fn read_fields(
    results: &Results,
    time_indices: &[usize],
    cell_count: usize,
    sample: impl Fn(&[f64]) -> Vec<f32>,
) -> Result<Vec<FieldFrames>> {
    let names_and_units = results.fields()?;
    if time_indices.is_empty() {
        return Ok(Vec::new());
    }
    let mut fields = Vec::new();
    for (name, unit) in names_and_units {
        let label_names =
            if name == "material" { Case::parse(&results.case()?, "")?.material_names() } else { Vec::new() };
        let mut frames = Vec::new();
        for &index in time_indices {
            frames.push(sample(&one_value_per_cell(results.field(&name, index)?, cell_count)));
        }
        let field = FieldFrames { name, unit, label_names, frames };
        if field.is_worth_showing() {
            fields.push(field);
        }
    }
    fields.sort_by_key(|field| {
        let position_in = |names: &[&str]| names.iter().position(|name| *name == field.name);
        // `None` sorts first, which puts the label fields after all others.
        (position_in(&LABEL_FIELDS), position_in(&MAIN_FIELDS).unwrap_or(usize::MAX))
    });
    Ok(fields)
}

/// Reduces a vector field to its magnitude, and leaves a scalar field as it is.
fn one_value_per_cell(values: Vec<f64>, cell_count: usize) -> Vec<f64> {
    if values.len() <= cell_count {
        return values;
    }
    let magnitude = |vector: &[f64]| vector.iter().map(|component| component * component).sum::<f64>().sqrt();
    values.chunks(values.len() / cell_count).map(magnitude).collect()
}

impl FieldFrames {
    fn minimum(&self) -> f32 {
        self.frames.iter().flatten().copied().fold(f32::NAN, f32::min)
    }

    fn maximum(&self) -> f32 {
        self.frames.iter().flatten().copied().fold(f32::NAN, f32::max)
    }

    /// Most fields are left out if they have the same value everywhere and always.
    fn is_worth_showing(&self) -> bool {
        let minimum = self.minimum();
        minimum < self.maximum()
            || matches!(self.name.as_str(), "pressure_head" | "model" | "subdomain")
            || (self.name == "saturation" && minimum < 1.0)
    }

    fn caption(&self) -> String {
        match self.name.as_str() {
            "darcy_velocity" => "Size of the Darcy velocity".into(),
            name => text::caption(name),
        }
    }

    fn scale(&self) -> Scale {
        let maximum = self.maximum();
        if LOGARITHMIC_FIELDS.contains(&self.name.as_str()) && maximum > MIN_LOGARITHMIC_RATIO * self.minimum() {
            Scale::logarithmic_above(&self.name, &self.unit, f64::from(maximum) * 10f64.powi(-DECADES_SHOWN))
        } else {
            Scale::linear(&self.name, &self.unit)
        }
    }

    fn colour_map(&self) -> ColourMap {
        match self.name.as_str() {
            "model" => {
                let names = Model::NAMED.map(Model::name).into_iter();
                ColourMap::Labels(names.map(String::from).collect())
            }
            name if LABEL_FIELDS.contains(&name) => ColourMap::Labels(self.label_names.clone()),
            "pressure" | "pressure_head" if self.minimum() < -self.maximum().abs() => {
                ColourMap::LongLowerTail(self.scale())
            }
            _ => ColourMap::Continuous(self.scale()),
        }
    }

    /// The field against the height in a column: a line for each time, or a single line if the field never changes.
    fn profiles(&self, mesh: &MeshBlock, time_labels: &[String], length_unit: &str) -> Chart {
        let centre_height = |cell: usize| -> f64 { mesh.corners(cell).map(|[_, _, z]| z / 2.0).sum() };
        let mut cells_by_height: Vec<_> = (0..mesh.cell_count()).map(|cell| (centre_height(cell), cell)).collect();
        cells_by_height.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let profile = |name: &str, frame: &[f32]| {
            Stroke::Solid.through(name, cells_by_height.iter().map(|&(height, cell)| (frame[cell].into(), height)))
        };

        let is_constant = self.frames.iter().all(|frame| *frame == self.frames[0]);
        let lines = if is_constant {
            vec![profile("", &self.frames[0])]
        } else {
            time_labels.iter().zip(&self.frames).map(|(time, frame)| profile(time, frame)).collect()
        };
        let x = match self.colour_map() {
            ColourMap::Continuous(scale) | ColourMap::LongLowerTail(scale) => scale,
            ColourMap::Labels(names) => self.label_scale(&names),
        };
        Chart { x, y: Scale::linear("z", length_unit), lines }
    }

    /// An axis with a tick for each label, or for about ten if there are more. Named labels get at least two ticks.
    fn label_scale(&self, names: &[String]) -> Scale {
        let last = (self.maximum() as usize).max(usize::from(!names.is_empty()));
        let tick = |label: usize| (label as f64, names.get(label).cloned().unwrap_or(label.to_string()));
        let ticks = (0..=last).step_by(1 + last / 10).map(tick).collect();
        self.scale().titled(&self.name).with_ticks(ticks)
    }
}
