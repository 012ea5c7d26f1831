//! Reads the numbers of a material that may differ from cell to cell: a formula, a file, mesh data or a random field.

use crate::base::error::Result;
use crate::base::text;
use crate::base::vector::Vector;
use crate::case::dimensions::{Accepted, LENGTH, NUMBER};
use crate::case::read::mesh::read_seed;
use crate::case::toml::{Node, Table};
use crate::material::{Covariance, RandomField};
use crate::physics::{CellValueSource, CellValues, Property};

pub(super) fn read(node: &Node, accepted: Accepted, dimension: usize) -> Result<Property> {
    if !node.is_table() {
        return match node.value.as_str() {
            Some(name) if name.ends_with(".h5") || name.ends_with(".hdf5") => {
                Err(node.error(&format!("write {{ file = \"{name}\", dataset = \"...\" }} to read values from a file")))
            }
            _ => node.field(accepted).map(Property::Formula),
        };
    }
    let (variant, table) = node.variant_table()?;
    let scale = table.unit_size("unit", accepted)?;
    Ok(Property::ByCell(match variant {
        "file" => {
            let path = table.require("file")?.file()?;
            let dataset = table.require("dataset")?.text()?;
            let description = format!("dataset `{dataset}` of {}", path.display());
            unloaded(node, description, CellValueSource::Hdf5 { path, dataset: dataset.into() }, scale)
        }
        "mesh_data" => {
            let name = table.require("mesh_data")?.text()?;
            unloaded(node, format!("the mesh's data `{name}`"), CellValueSource::MeshData(name.into()), scale)
        }
        "random" => read_random_field(&table, accepted, dimension)?,
        _ => unreachable!("keys.txt lists the variant `{variant}`, which has no reader"),
    }))
}

/// Values that will be loaded once the mesh is partitioned. `scale` converts what their origin has to SI.
fn unloaded(node: &Node, description: String, origin: CellValueSource, scale: f64) -> CellValues {
    CellValues { place: node.place(), text: description, origin, scale, values: Vec::new(), range: [0.0; 2] }
}

fn read_random_field(table: &Table, accepted: Accepted, dimension: usize) -> Result<CellValues> {
    // The only distribution is the log-normal one.
    table.require("random")?.keyword()?;
    let median_node = table.require("median")?;
    let sigma_node = table.require("sigma")?;
    if median_node.value.is_array() {
        return Err(median_node.error("give a list of such tables instead, one per axis and all with the same seed"));
    }
    let median = median_node.positive(accepted)?;
    let sigma = sigma_node.not_negative(NUMBER)?;
    let lengths = read_correlation_lengths(&table.require("correlation_length")?, dimension)?;
    let covariance = table.optional("covariance", |node| node.choice(&Covariance::ALL, Covariance::name))?;
    let covariance = covariance.unwrap_or(Covariance::Exponential);
    let seed = read_seed(table)?;
    let description = format!(
        "a log-normal field of median {}, sigma {}, {} covariance over {} and seed {seed}",
        median_node.formula()?,
        text::number(sigma),
        covariance.name(),
        table.node.units.show_point(lengths, dimension)
    );
    let origin = CellValueSource::LogNormal { field: RandomField::new(covariance, lengths, seed), sigma };
    Ok(unloaded(&table.node, description, origin, median))
}

/// Reads one length for all axes, or a length for each.
fn read_correlation_lengths(node: &Node, dimension: usize) -> Result<Vector> {
    let nodes = if node.value.is_array() { node.per_axis(dimension)? } else { vec![node.clone(); dimension] };
    let lengths = nodes.iter().map(|node| node.positive(LENGTH)).collect::<Result<Vec<_>>>()?;
    Ok(Vector::from_coordinates(&lengths))
}
