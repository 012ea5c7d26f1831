//! Reads a user's HDF5 dataset of one value per cell.

use std::ops::Range;
use std::path::Path;

use hdf5::types::TypeDescriptor::{Float, Integer, Unsigned};
use hdf5::{Hyperslab, SliceOrIndex};

use crate::base::text;

/// Some consecutive values of a dataset that is flat or has this shape, give or take axes of length one.
pub(crate) fn read_block(
    file: &hdf5::File,
    name: &str,
    shape: &[usize],
    block: Range<usize>,
) -> Result<Vec<f64>, String> {
    let dataset = file.dataset(name).map_err(|_| {
        let group = if file.group(name).is_ok() { name } else { name.rsplit_once('/').map_or("", |(group, _)| group) };
        let members = file.group(&format!("/{group}")).and_then(|group| group.member_names()).unwrap_or_default();
        let paths: Vec<_> = members.iter().map(|member| Path::new(group).join(member).display().to_string()).collect();
        format!(
            "there is no dataset `{name}`; {}",
            text::suggestion(name, &paths.iter().map(String::as_str).collect::<Vec<_>>())
        )
    })?;
    if !matches!(
        dataset.dtype().and_then(|kind| kind.to_descriptor()),
        Ok(Float(_) | Integer(_) | Unsigned(_)) | Err(_)
    ) {
        return Err(format!("dataset `{name}` does not hold plain numbers"));
    }
    let (found, count) = (dataset.shape(), shape.iter().product::<usize>());
    let long_axes = |shape: &[usize]| shape.iter().copied().filter(|&length| length != 1).collect::<Vec<_>>();
    if found.is_empty() || ![shape, &[count]].map(long_axes).contains(&long_axes(&found)) {
        let as_box = if shape.len() > 1 { format!(" or {shape:?}, with z first and x last") } else { String::new() };
        return Err(format!("dataset `{name}` has the shape {found:?}, but the cells need [{count}]{as_box}"));
    }
    if block.is_empty() {
        return Ok(Vec::new());
    }
    let axis = found.iter().position(|&length| length > 1).unwrap_or(0);
    let layer = count / found[axis];
    let mut slab: Vec<SliceOrIndex> = found.iter().map(|&length| (0..length).into()).collect();
    slab[axis] = (block.start / layer..block.end.div_ceil(layer)).into();
    let layers = dataset.read_slice::<f64, _, ndarray::IxDyn>(Hyperslab::from(slab));
    let layers = layers.map_err(|cause| {
        format!("cannot read dataset `{name}`; if it is compressed, save it with gzip instead ({cause})")
    })?;
    Ok(layers.into_iter().skip(block.start % layer).take(block.len()).collect())
}
