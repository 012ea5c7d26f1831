//! Reads what is recorded: the `[[probe]]` list, and the keys of `[output]` other than its times.

use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::case::dimensions::NUMBER;
use crate::case::toml::{Node, Table};
use crate::case::{OutputSettings, Probe, defaults};

pub(super) fn read_probes(root: &Table, dimension: usize) -> Result<Vec<Probe>> {
    let mut probes: Vec<Probe> = Vec::new();
    for (index, node) in root.entries("probe")?.iter().enumerate() {
        let table = node.table()?;
        let name = table.optional("name", Node::label)?.unwrap_or_else(|| format!("probe-{index}"));
        if probes.iter().any(|probe| probe.name == name) {
            return Err(node.error(&format!("there is already a probe named `{name}`")));
        }
        let at = table.require("at")?;
        probes.push(Probe { name, point: at.vector(dimension, Dimension::LENGTH)?, place: at.place() });
    }
    Ok(probes)
}

pub(super) fn read_settings(root: &Table) -> Result<OutputSettings> {
    let table = root.section("output")?;
    let defaults = OutputSettings::default();
    Ok(OutputSettings {
        checkpoint_steps: table.optional("checkpoint_every", |node| node.integer(1..=usize::MAX))?,
        fields: table.optional("fields", read_fields)?,
        compression: table.optional("compression", read_compression)?.unwrap_or(defaults.compression),
        checkpoint_seconds: table
            .optional("checkpoint_wall_seconds", |node| node.positive(NUMBER))?
            .unwrap_or(defaults.checkpoint_seconds),
        kept_checkpoints: table.optional("keep_checkpoints", |node| node.integer(0..=usize::MAX))?,
    })
}

/// The name of each field, with its place.
fn read_fields(node: &Node) -> Result<Vec<(String, String)>> {
    node.one_or_more().iter().map(|entry| Ok((entry.text()?.into(), entry.place()))).collect()
}

/// The level of gzip.
fn read_compression(node: &Node) -> Result<u8> {
    let level = match (node.value.as_bool(), node.value.as_str()) {
        (Some(true), _) | (_, Some("gzip")) => defaults::GZIP_LEVEL,
        (Some(false), _) | (_, Some("none")) => 0,
        _ => node.integer(0..=9).map_err(|_| node.error("expected true, false or a level of gzip from 0 to 9"))? as u8,
    };
    if level > 0 && !hdf5::filters::deflate_available() {
        return Err(node.error("this HDF5 was built without gzip"));
    }
    Ok(level)
}
