//! The numbers of a material that may differ from cell to cell.

use std::path::Path;

use super::node::{Accepted, NUMBER, Node};
use crate::base::error::Result;
use crate::base::text;
use crate::base::units::Dimension;
use crate::base::vector::Vector;
use crate::material::{Covariance, RandomField};
use crate::physics::{CellValues, Origin, Property};

/// The key that tells each kind of table, and all its keys.
const KINDS: [(&str, &[&str]); 3] = [
    ("file", &["file", "dataset", "unit"]),
    ("mesh_data", &["mesh_data", "unit"]),
    ("random", &["random", "median", "sigma", "correlation_length", "covariance", "seed"]),
];

/// `folder` is that of the case file.
pub(super) fn read(node: &Node, accepted: Accepted, folder: &Path, dimension: usize) -> Result<Property> {
    if !node.value.is_inline_table() {
        return match node.value.as_str() {
            Some(name) if name.ends_with(".h5") || name.ends_with(".hdf5") => {
                Err(node.error(&format!("write {{ file = \"{name}\", dataset = \"...\" }} to read values from a file")))
            }
            _ => node.field(accepted).map(Property::Formula),
        };
    }
    let mut keys = KINDS.map(|(_, keys)| keys).concat();
    keys.sort_unstable();
    keys.dedup();
    let (kind, _) = node.table(&keys)?.one_of(&KINDS.map(|(kind, _)| kind))?;
    let table = node.table(KINDS.into_iter().find(|known| known.0 == kind).map_or(&[], |(_, keys)| keys))?;
    let mut scale = table.unit("unit", accepted)?;
    let (origin, text) = match kind {
        "file" => {
            let (path, dataset) = (table.require("file")?.file(folder)?, table.require("dataset")?.text()?);
            let text = format!("dataset `{dataset}` of {}", path.display());
            (Origin::Hdf5 { path, dataset: dataset.into() }, text)
        }
        "mesh_data" => {
            let name = table.require(kind)?.text()?;
            (Origin::MeshData(name.into()), format!("the mesh's data `{name}`"))
        }
        _ => {
            table.require(kind)?.choice(&["log-normal"], |name| name)?;
            let (median, sigma) = (table.require("median")?, table.require("sigma")?);
            if median.value.is_array() {
                return Err(median.error("give a list of such tables instead, one per axis and all with the same seed"));
            }
            scale = median.positive(accepted)?;
            let sigma = sigma.not_negative(NUMBER)?;
            let lengths = correlation_lengths(&table.require("correlation_length")?, dimension)?;
            let covariance = table
                .get("covariance")
                .map_or(Ok(Covariance::Exponential), |node| node.choice(&Covariance::ALL, Covariance::name))?;
            let seed = table.get("seed").map_or(Ok(0), |seed| seed.integer(0..=usize::MAX))?;
            let text = format!(
                "a log-normal field of median {}, sigma {}, {} covariance over {} and seed {seed}",
                median.formula()?,
                text::number(sigma),
                covariance.name(),
                node.units.show_point(lengths, dimension)
            );
            (Origin::LogNormal { field: RandomField::new(covariance, lengths, seed as u64), sigma }, text)
        }
    };
    Ok(Property::ByCell(CellValues { place: node.place(), text, origin, scale, values: Vec::new(), range: [0.0; 2] }))
}

fn correlation_lengths(node: &Node, dimension: usize) -> Result<Vector> {
    let nodes = if node.value.is_array() { node.per_axis(dimension)? } else { vec![node.clone(); dimension] };
    let lengths = nodes.iter().map(|node| node.positive(&[(Dimension::LENGTH, 1.0)]));
    Ok(Vector::from_coordinates(&lengths.collect::<Result<Vec<_>>>()?))
}
