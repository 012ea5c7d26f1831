//! The keys of `[output]` that say what is saved, and how.

use super::node::{NUMBER, Node, Table};
use crate::base::error::Result;

pub(super) const OUTPUT_KEYS: &[&str] =
    &["times", "every", "fields", "compression", "checkpoint_every", "checkpoint_wall_seconds", "keep_checkpoints"];

const CHECKPOINT_WALL_SECONDS: f64 = 600.0;
/// Higher levels of gzip take much longer, and gain little on floating-point numbers.
const USUAL_COMPRESSION: usize = 2;

#[derive(Clone)]
pub(crate) struct OutputSettings {
    /// Each name with its place in the case. All, if absent.
    pub fields: Option<Vec<(String, String)>>,
    /// The level of gzip; 0 for none.
    pub compression: u8,
    pub checkpoint_steps: Option<usize>,
    pub checkpoint_seconds: f64,
    /// If absent, all that `checkpoint_steps` asks for, and the last two.
    pub kept_checkpoints: Option<usize>,
}

impl OutputSettings {
    pub fn includes(&self, field: &str) -> bool {
        self.fields.as_ref().is_none_or(|fields| fields.iter().any(|(name, _)| name == field))
    }
}

pub(super) fn read(root: &Table) -> Result<OutputSettings> {
    let table = root.section("output", OUTPUT_KEYS)?;
    let checkpoint_steps = table.get("checkpoint_every").map(|node| node.integer(1..=usize::MAX)).transpose()?;
    Ok(OutputSettings {
        fields: table.get("fields").map(|node| fields(&node)).transpose()?,
        compression: table.get("compression").map_or(Ok(0), |node| compression(&node))? as u8,
        checkpoint_steps,
        checkpoint_seconds: table
            .get("checkpoint_wall_seconds")
            .map_or(Ok(CHECKPOINT_WALL_SECONDS), |node| node.positive(NUMBER))?,
        kept_checkpoints: table.get("keep_checkpoints").map(|node| node.integer(0..=usize::MAX)).transpose()?,
    })
}

fn fields(node: &Node) -> Result<Vec<(String, String)>> {
    node.one_or_more().iter().map(|entry| Ok((entry.text()?.into(), entry.place()))).collect()
}

fn compression(node: &Node) -> Result<usize> {
    let level = match (node.value.as_bool(), node.value.as_str()) {
        (Some(true), _) | (_, Some("gzip")) => USUAL_COMPRESSION,
        (Some(false), _) | (_, Some("none")) => 0,
        _ => node.integer(0..=9).map_err(|_| node.error("expected true, false or a level of gzip from 0 to 9"))?,
    };
    match level > 0 && !hdf5::filters::deflate_available() {
        true => Err(node.error("this HDF5 was built without gzip")),
        false => Ok(level),
    }
}
