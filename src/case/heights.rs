//! The `top` and `bottom` of a box: a formula, or a file of heights.

use std::path::Path;

use super::node::Node;
use super::sheet::{Fault, MOST_ROWS, Mark, Named, Record, Records, at};
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::base::vector::Vector;
use crate::mesh::{BoxMesh, Height, MeshSource, Raster};
use crate::parallel::World;

const LENGTH: &[(Dimension, f64)] = &[(Dimension::LENGTH, 1.0)];

const MOST_HEIGHTS: usize = 25_000_000;

pub(super) fn read(node: &Node, mesh: &BoxMesh, folder: &Path, world: &World) -> Result<Height> {
    let (dimension, [columns, rows]) = (mesh.dimension(), [0, 1].map(|axis| mesh.edges(axis)));
    let height = if node.value.is_inline_table() {
        Height::Raster(raster(node, dimension, [&columns, &rows], folder, world)?.into())
    } else {
        let formula = node.field(LENGTH)?;
        if formula.uses("z") || (dimension == 2 && formula.uses("y")) {
            return Err(node.error("a height cannot depend on the vertical coordinate"));
        }
        Height::Formula(formula.into())
    };
    let mut points = rows.iter().flat_map(|&y| columns.iter().map(move |&x| Vector([x, y, 0.0])));
    match points.find(|&point| !height.at(point, dimension).is_finite()) {
        Some(point) => {
            Err(node.error(&format!("there is no height above {}", node.units.show_point(point, dimension))))
        }
        None => Ok(height),
    }
}

/// It must reach as far as the `edges` of the box along x and y, give or take half its spacing.
fn raster(node: &Node, dimension: usize, edges: [&[f64]; 2], folder: &Path, world: &World) -> Result<Raster> {
    let file = Named::new(node.table(&["file", "unit", "decimal", "encoding"])?, folder)?;
    let (unit, decimal, fault) = (file.table.unit("unit", LENGTH)?, file.decimal()?, |fault| file.fault(fault));
    let text = &world.broadcast(|| file.text())?;
    let is_grid = text.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case("ncols"));
    let mut raster = if is_grid { ascii_grid(text) } else { points(text, dimension, decimal) }.map_err(fault)?;
    raster.coordinates.iter_mut().flatten().chain(&mut raster.heights).for_each(|length| *length *= unit);
    for (axis, (known, needed)) in raster.coordinates.iter().zip(edges).take(dimension - 1).enumerate() {
        let (first, last) = (known[0], known[known.len() - 1]);
        let slack = 0.500_001 * (last - first) / (known.len() - 1).max(1) as f64;
        if needed[0] < first - slack || needed[needed.len() - 1] > last + slack {
            let [first, last, from, to] =
                [first, last, needed[0], needed[needed.len() - 1]].map(|length| node.units.length.show(length));
            return Err(fault((
                None,
                format!(
                    "along {} it reaches from {first} to {last}, but the box from {from} to {to}",
                    ["x", "y"][axis]
                ),
            )));
        }
    }
    Ok(raster)
}

/// Esri's format: a header, and then the heights at the centres of square cells, row by row from the north.
fn ascii_grid(text: &str) -> std::result::Result<Raster, Fault> {
    let mut words = (1..)
        .zip(text.lines())
        .flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)))
        .peekable();
    let number = |(line, word): (usize, &str)| {
        word.replace(',', ".")
            .parse::<f64>()
            .map_err(|_| at(line, format!("`{}` is not a number", crate::base::text::excerpt(word))))
    };
    let mut header = std::collections::BTreeMap::new();
    while let Some((line, key)) = words.next_if(|(_, word)| number((0, word)).is_err() && header.len() < 6) {
        header.insert(key.to_lowercase(), number(words.next().unwrap_or((line, "")))?);
    }
    let given = |key: &str| {
        header.get(key).copied().filter(|value| value.is_finite()).ok_or((None, format!("its header lacks `{key}`")))
    };
    let (counts, size) = ([given("ncols")? as usize, given("nrows")? as usize], given("cellsize")?);
    let or_missing = |height: f64| if header.get("nodata_value") == Some(&height) { f64::NAN } else { height };
    if counts[0].saturating_mul(counts[1]) > MOST_HEIGHTS {
        return Err((None, format!("a grid may have at most {MOST_HEIGHTS} heights")));
    }
    let heights = words
        .take(MOST_HEIGHTS + 1)
        .map(|word| number(word).map(or_missing))
        .collect::<std::result::Result<Vec<_>, _>>()?;
    if heights.is_empty() || counts[0].checked_mul(counts[1]) != Some(heights.len()) || size <= 0.0 {
        return Err((
            None,
            format!(
                "it has {} heights, which do not fill {} by {} cells of the size {size}",
                heights.len(),
                counts[0],
                counts[1]
            ),
        ));
    }
    let [columns, rows] = [0, 1].map(|axis| {
        let name = ["x", "y"][axis];
        let first = given(&format!("{name}llcenter"))
            .or_else(|_| given(&format!("{name}llcorner")).map(|corner| corner + size / 2.0))?;
        Ok((0..counts[axis]).map(|index| first + size * index as f64).collect())
    });
    Ok(Raster { coordinates: [columns?, rows?], heights: heights.rchunks(counts[0]).flatten().copied().collect() })
}

/// A CSV file with the coordinates of each point of a lattice, in any order.
fn points(text: &str, dimension: usize, decimal: Option<Mark>) -> std::result::Result<Raster, Fault> {
    let (records, mut points) = (Records::new(text)?, Vec::new());
    let rows = || records.iter().skip_while(|record| record.as_ref().is_ok_and(|record| !record.has_values()));
    let Some(Record { line, .. }) = rows().next().transpose()? else {
        return Err((None, "it has no rows of numbers".into()));
    };
    let mark = decimal.map_or_else(|| records.mark(line, &[0, 1, 2]), Ok)?;
    for record in rows() {
        let record = record?;
        match record.filled().map(|column| mark.read(record.field(column))).collect::<Option<Vec<f64>>>() {
            _ if points.len() == MOST_ROWS => {
                return Err(at(record.line, format!("a file may have at most {MOST_ROWS} rows")));
            }
            Some(numbers) if numbers.len() == dimension => {
                points.push((record.line, Vector::from_coordinates(&numbers)))
            }
            _ => {
                return Err(at(
                    record.line,
                    format!("expected the numbers {}", if dimension == 2 { "x and z" } else { "x, y and z" }),
                ));
            }
        }
    }
    points.sort_by(|(_, a), (_, b)| a[1].total_cmp(&b[1]).then(a[0].total_cmp(&b[0])));
    if let Some(pair) = points.windows(2).find(|pair| pair[0].1.0[..2] == pair[1].1.0[..2]) {
        return Err((Some(pair[1].0), format!("line {} has a height for the same place", pair[0].0)));
    }
    let coordinates = [0, 1].map(|axis| {
        let mut along: Vec<f64> = points.iter().map(|(_, point)| point[axis]).collect();
        along.sort_by(f64::total_cmp);
        along.dedup();
        along
    });
    match !points.is_empty() && points.len() == coordinates[0].len() * coordinates[1].len() {
        true => Ok(Raster { coordinates, heights: points.into_iter().map(|(_, point)| point[2]).collect() }),
        false => Err((None, "its points do not fill a lattice; each x must come with each y".into())),
    }
}
