//! The fields of a run over time: pictures, or for a column its profiles.

use super::page::Page;
use super::section::{Section, Slice};
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::case::Case;
use crate::io::{MeshBlock, Results};
use crate::physics::{Model, SINGLE_PHASE};
use crate::tools::plot::{Chart, Colours, Scale, Stroke};

const MOST_FRAMES: usize = 25;
const MOST_PROFILES: usize = 7;
/// These come first, and the labels last.
const MAIN_FIELDS: [&str; 3] = ["saturation", "pressure_head", "nonwetting_pressure"];
const LABELS: [&str; 3] = ["model", "subdomain", "material"];
/// They span orders of magnitude, of which so many are shown.
const LOGARITHMIC: [&str; 2] = ["darcy_velocity", "conductivity"];
const DECADES: i32 = 6;

struct Field {
    name: String,
    unit: String,
    /// The names of its values, if it has any.
    labels: Vec<String>,
    /// For each time that is shown, the value in every cell or pixel.
    frames: Vec<Vec<f32>>,
}

pub(super) fn add(page: &mut Page, results: &Results, slices: &[Slice]) -> Result<()> {
    let (mesh, time_unit, length_unit) = (results.mesh()?, results.unit("time")?, results.unit("length")?);
    if mesh.dimension() < 3 && !slices.is_empty() {
        return Err(Error::input(format!("--slice: the mesh is {}D, and so is shown whole", mesh.dimension())));
    }
    let shown = spread_evenly(results.times().len(), if mesh.dimension() == 1 { MOST_PROFILES } else { MOST_FRAMES });
    let are_distinct = |&digits: &usize| {
        shown.windows(2).all(|pair| {
            text::rounded(results.times()[pair[0]], digits) != text::rounded(results.times()[pair[1]], digits)
        })
    };
    let digits = (5..15).find(are_distinct).unwrap_or(15);
    let times: Vec<_> = shown
        .iter()
        .map(|&index| format!("t = {} {time_unit}", text::rounded(results.times()[index], digits)))
        .collect();
    if mesh.dimension() == 1 {
        let fields =
            read(results, &shown, mesh.cell_count(), |values| values.iter().map(|&value| value as f32).collect())?;
        page.charts(
            "Profiles",
            fields.iter().map(|field| (field.caption(), field.profiles(&mesh, &times, &length_unit))),
        );
        return Ok(());
    }
    for section in Section::all(&mesh, slices, &length_unit)? {
        let fields = read(results, &shown, mesh.cell_count(), |values| section.sample(values))?;
        let subdomains = fields.iter().find(|field| field.name == "subdomain").map_or(&[][..], |field| &field.frames);
        let figure = |field: &Field| {
            let borders = if matches!(&*field.name, "model" | "subdomain") { subdomains } else { &[] };
            (field.caption(), section.picture.svg(&field.colours(), &field.frames, borders))
        };
        let heading = if section.place.is_empty() { "Fields".into() } else { format!("Fields at {}", section.place) };
        page.figures(&heading, &times, fields.iter().map(figure).collect());
    }
    Ok(())
}

/// At most so many of `count` indices, the first and the last among them.
fn spread_evenly(count: usize, most: usize) -> Vec<usize> {
    if count <= most { (0..count).collect() } else { (0..most).map(|index| index * (count - 1) / (most - 1)).collect() }
}

/// The fields that are worth showing, at some times. Of a vector, its length.
fn read(results: &Results, shown: &[usize], cells: usize, sample: impl Fn(&[f64]) -> Vec<f32>) -> Result<Vec<Field>> {
    let mut fields = Vec::new();
    for (name, unit) in results.fields()?.into_iter().filter(|_| !shown.is_empty()) {
        let frame = |&index: &usize| {
            let values = results.field(&name, index)?;
            let length = |vector: &[f64]| vector.iter().map(|part| part * part).sum::<f64>().sqrt();
            Ok(sample(&if values.len() > cells {
                values.chunks(values.len() / cells).map(length).collect()
            } else {
                values
            }))
        };
        let labels = if name == "material" { Case::parse(&results.case()?, "")?.material_names() } else { Vec::new() };
        let field = Field { labels, frames: shown.iter().map(frame).collect::<Result<_>>()?, name, unit };
        let [least, most] = field.range();
        if least < most
            || matches!(&*field.name, "pressure_head" | "model" | "subdomain")
            || (field.name == "saturation" && least < 1.0)
        {
            fields.push(field);
        }
    }
    let place = |list: &[&str], name: &str| list.iter().position(|known| *known == name);
    fields.sort_by_key(|field| (place(&LABELS, &field.name), place(&MAIN_FIELDS, &field.name).unwrap_or(usize::MAX)));
    Ok(fields)
}

impl Field {
    fn range(&self) -> [f32; 2] {
        [f32::min, f32::max].map(|extreme| self.frames.iter().flatten().copied().fold(f32::NAN, extreme))
    }

    fn caption(&self) -> String {
        match &*self.name {
            "darcy_velocity" => "Size of the Darcy velocity".into(),
            name => text::caption(name),
        }
    }

    fn scale(&self) -> Scale {
        let [least, most] = self.range();
        match LOGARITHMIC.contains(&&*self.name) && most > 30.0 * least {
            true => Scale::logarithmic(&self.name, &self.unit).above(f64::from(most) * 10f64.powi(-DECADES)),
            false => Scale::linear(&self.name, &self.unit),
        }
    }

    fn colours(&self) -> Colours {
        match &*self.name {
            "model" => Colours::Labels(
                Model::ALL.map(Model::name).into_iter().chain([SINGLE_PHASE]).map(String::from).collect(),
            ),
            name if LABELS.contains(&name) => Colours::Labels(self.labels.clone()),
            "pressure" | "pressure_head" if self.range()[0] < -self.range()[1].abs() => Colours::Plunging(self.scale()),
            _ => Colours::Quantity(self.scale()),
        }
    }

    fn profiles(&self, mesh: &MeshBlock, times: &[String], unit: &str) -> Chart {
        let mut heights: Vec<(f64, usize)> =
            (0..mesh.cell_count()).map(|cell| (mesh.corners(cell).map(|corner| corner[2] / 2.0).sum(), cell)).collect();
        heights.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_constant = self.frames.iter().all(|frame| *frame == self.frames[0]);
        let line = |(frame, time): (&Vec<f32>, &String)| {
            Stroke::Plain.through(
                if is_constant { "" } else { time },
                heights.iter().map(|&(height, cell)| (frame[cell].into(), height)),
            )
        };
        let x = match self.colours() {
            Colours::Quantity(scale) | Colours::Plunging(scale) => scale,
            Colours::Labels(names) => {
                let last = (self.range()[1] as usize).max(usize::from(!names.is_empty()));
                let mark = |label: usize| (label as f64, names.get(label).cloned().unwrap_or(label.to_string()));
                self.scale().titled(&self.name).marked((0..=last).step_by(1 + last / 10).map(mark).collect())
            }
        };
        let lines = self.frames.iter().zip(times).take(if is_constant { 1 } else { usize::MAX }).map(line).collect();
        Chart { x, y: Scale::linear("z", unit), lines }
    }
}
