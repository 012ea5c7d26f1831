//! Reads a user's HDF5 dataset of one value per cell.

use std::ops::Range;
use std::path::Path;

use hdf5::types::TypeDescriptor::{Float, Integer, Unsigned};
use hdf5::{Dataset, Hyperslab, SliceOrIndex};

use crate::base::text;

/// Reads a `block` of consecutive values. The dataset must be flat or have this `shape`, give or take axes of length one.
pub(crate) fn read_cell_values(
    file: &hdf5::File,
    name: &str,
    shape: &[usize],
    block: Range<usize>,
) -> Result<Vec<f64>, String> {
    let dataset = file.dataset(name).map_err(|_| missing_dataset_message(file, name))?;
    // A type that HDF5 cannot describe may still convert to numbers, so reading it is tried.
    if let Ok(descriptor) = dataset.dtype().and_then(|datatype| datatype.to_descriptor())
        && !matches!(descriptor, Float(_) | Integer(_) | Unsigned(_))
    {
        return Err(format!("dataset `{name}` does not hold plain numbers"));
    }
    check_shape(name, &dataset.shape(), shape)?;
    if block.is_empty() {
        return Ok(Vec::new());
    }
    read_flat_range(&dataset, block).map_err(|cause| {
        format!("cannot read dataset `{name}`; if it is compressed, save it with gzip instead ({cause})")
    })
}

/// Suggests a member of the group that `name` is, or else of the group that it would lie in.
fn missing_dataset_message(file: &hdf5::File, name: &str) -> String {
    let group = if file.group(name).is_ok() { name } else { name.rsplit_once('/').map_or("", |(group, _)| group) };
    let members = file.group(&format!("/{group}")).and_then(|group| group.member_names()).unwrap_or_default();
    let paths: Vec<String> = members.iter().map(|member| Path::new(group).join(member).display().to_string()).collect();
    format!("there is no dataset `{name}`; {}", text::suggestion(name, &paths))
}

fn check_shape(name: &str, found: &[usize], expected: &[usize]) -> Result<(), String> {
    let cell_count: usize = expected.iter().product();
    let squeezed = |shape: &[usize]| -> Vec<usize> { shape.iter().copied().filter(|&length| length != 1).collect() };
    let fits = squeezed(found) == squeezed(expected) || squeezed(found) == squeezed(&[cell_count]);
    if fits && !found.is_empty() {
        return Ok(());
    }
    let as_box = if expected.len() > 1 { format!(" or {expected:?}, with z first and x last") } else { String::new() };
    Err(format!("dataset `{name}` has the shape {found:?}, but the cells need [{cell_count}]{as_box}"))
}

/// Reads a range of the values in row-major order, by way of the whole layers along the slowest axis that it touches.
fn read_flat_range(dataset: &Dataset, range: Range<usize>) -> hdf5::Result<Vec<f64>> {
    let shape = dataset.shape();
    let slowest_axis = shape.iter().position(|&length| length > 1).unwrap_or(0);
    let layer_size = shape.iter().product::<usize>() / shape[slowest_axis];
    let mut selection: Vec<SliceOrIndex> = shape.iter().map(|&length| (0..length).into()).collect();
    selection[slowest_axis] = (range.start / layer_size..range.end.div_ceil(layer_size)).into();
    let layers = dataset.read_slice::<f64, _, ndarray::IxDyn>(Hyperslab::from(selection))?;
    Ok(layers.into_iter().skip(range.start % layer_size).take(range.len()).collect())
}
