//! Loads the top or the bottom of a box: a formula, an Esri ASCII grid, or a CSV file of points.

use std::collections::BTreeMap;

use super::description::TerrainSource;
use crate::base::error::Result;
use crate::base::text::excerpt;
use crate::base::units::Units;
use crate::base::vector::Vector;
use crate::case::csv::{CsvRecords, DecimalMark, FileFault, FileResult, MAX_ROWS};
use crate::case::typed::Located;
use crate::mesh::{BoxMesh, Height, MeshSource, Raster};
use crate::parallel::World;

const MAX_HEIGHTS: usize = 25_000_000;
/// The most entries that the header of an Esri grid has.
const ESRI_HEADER_ENTRIES: usize = 6;
const AXIS_NAMES: [&str; 2] = ["x", "y"];

/// Loads a surface, and checks that it has a height above every point of the box.
pub(super) fn load(source: &Located<TerrainSource>, mesh: &BoxMesh, units: &Units, world: &World) -> Result<Height> {
    let dimension = mesh.dimension();
    let edges = [mesh.edges(0), mesh.edges(1)];
    let height = match &source.value {
        TerrainSource::Formula(formula) => Height::Formula(formula.clone()),
        TerrainSource::File { file, length_unit } => {
            let text = world.broadcast(|| file.read())?;
            let raster =
                parse_raster(&text, dimension, file.decimal_mark, *length_unit).map_err(|fault| file.error(fault))?;
            check_coverage(&raster, &edges[..dimension - 1], units).map_err(|fault| file.error(fault))?;
            Height::Raster(raster.into())
        }
    };
    let [columns, rows] = &edges;
    let mut points = rows.iter().flat_map(|&y| columns.iter().map(move |&x| Vector([x, y, 0.0])));
    if let Some(point) = points.find(|&point| !height.at(point, dimension).is_finite()) {
        return Err(source.error(&format!("there is no height above {}", units.show_point(point, dimension))));
    }
    Ok(height)
}

fn parse_raster(text: &str, dimension: usize, mark: Option<DecimalMark>, length_unit: f64) -> FileResult<Raster> {
    let is_esri_grid = text.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case("ncols"));
    let mut raster = if is_esri_grid { parse_esri_grid(text)? } else { lattice(parse_points(text, dimension, mark)?)? };
    for length in raster.coordinates.iter_mut().flatten().chain(&mut raster.heights) {
        *length *= length_unit;
    }
    Ok(raster)
}

/// A raster must reach as far as the `edges` of the box along each horizontal axis, give or take half its spacing.
fn check_coverage(raster: &Raster, edges: &[Vec<f64>], units: &Units) -> FileResult<()> {
    for ((known, needed), axis) in raster.coordinates.iter().zip(edges).zip(AXIS_NAMES) {
        let first = known[0];
        let last = known[known.len() - 1];
        let from = needed[0];
        let to = needed[needed.len() - 1];
        let slack = 0.500_001 * (last - first) / (known.len() - 1).max(1) as f64;
        if from < first - slack || to > last + slack {
            let [first, last, from, to] = [first, last, from, to].map(|length| units.length.show(length));
            return Err(FileFault::new(format!(
                "along {axis} it reaches from {first} to {last}, but the box from {from} to {to}"
            )));
        }
    }
    Ok(())
}

/// Parses Esri's format: a header, and then the heights at the centres of square cells, row by row from the north.
fn parse_esri_grid(text: &str) -> FileResult<Raster> {
    let numbered_lines = (1..).zip(text.lines());
    let mut words =
        numbered_lines.flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word))).peekable();

    let mut header = BTreeMap::new();
    while header.len() < ESRI_HEADER_ENTRIES
        && let Some((line, key)) = words.next_if(|&(line, word)| esri_number(line, word).is_err())
    {
        let (line, value) = words.next().unwrap_or((line, ""));
        header.insert(key.to_lowercase(), esri_number(line, value)?);
    }
    let required = |key: &str| {
        let value = header.get(key).copied().filter(|value| value.is_finite());
        value.ok_or_else(|| FileFault::new(format!("its header lacks `{key}`")))
    };
    let columns = required("ncols")? as usize;
    let rows = required("nrows")? as usize;
    let cell_size = required("cellsize")?;
    if columns.saturating_mul(rows) > MAX_HEIGHTS {
        return Err(FileFault::new(format!("a grid may have at most {MAX_HEIGHTS} heights")));
    }

    let no_data = header.get("nodata_value").copied();
    let mut heights = Vec::new();
    for (line, word) in words.take(MAX_HEIGHTS + 1) {
        let height = esri_number(line, word)?;
        heights.push(if Some(height) == no_data { f64::NAN } else { height });
    }
    if heights.is_empty() || columns * rows != heights.len() || cell_size <= 0.0 {
        return Err(FileFault::new(format!(
            "it has {} heights, which do not fill {columns} by {rows} cells of the size {cell_size}",
            heights.len()
        )));
    }

    let centres = |axis: &str, count: usize| -> FileResult<Vec<f64>> {
        let first = match required(&format!("{axis}llcenter")) {
            Ok(centre) => centre,
            Err(_) => required(&format!("{axis}llcorner"))? + cell_size / 2.0,
        };
        Ok((0..count).map(|index| first + cell_size * index as f64).collect())
    };
    Ok(Raster {
        coordinates: [centres("x", columns)?, centres("y", rows)?],
        heights: heights.rchunks(columns).flatten().copied().collect(),
    })
}

/// Parses a number with either decimal mark.
fn esri_number(line: usize, word: &str) -> FileResult<f64> {
    word.replace(',', ".").parse().map_err(|_| FileFault::at(line, format!("`{}` is not a number", excerpt(word))))
}

/// A point of a CSV file.
struct SurveyPoint {
    line: usize,
    position: Vector,
}

/// Parses a CSV file with the coordinates of one point in each row.
fn parse_points(text: &str, dimension: usize, mark: Option<DecimalMark>) -> FileResult<Vec<SurveyPoint>> {
    let records = CsvRecords::new(text)?;
    let rows = || records.iter().skip_while(|record| record.as_ref().is_ok_and(|record| !record.has_values()));
    let Some(first) = rows().next().transpose()? else {
        return Err(FileFault::new("it has no rows of numbers"));
    };
    let mark = match mark {
        Some(mark) => mark,
        None => records.detect_decimal_mark(first.line, &[0, 1, 2])?,
    };
    let mut points = Vec::new();
    for record in rows() {
        let record = record?;
        if points.len() == MAX_ROWS {
            return Err(FileFault::too_many_rows(record.line));
        }
        let numbers: Option<Vec<f64>> =
            record.filled_columns().map(|column| mark.parse(record.field(column))).collect();
        let Some(coordinates) = numbers.filter(|numbers| numbers.len() == dimension) else {
            let names = if dimension == 2 { "x and z" } else { "x, y and z" };
            return Err(FileFault::at(record.line, format!("expected the numbers {names}")));
        };
        points.push(SurveyPoint { line: record.line, position: Vector::from_coordinates(&coordinates) });
    }
    Ok(points)
}

/// Arranges points, which may come in any order, on the rectilinear grid that they must fill.
fn lattice(mut points: Vec<SurveyPoint>) -> FileResult<Raster> {
    points.sort_by(|a, b| a.position[1].total_cmp(&b.position[1]).then(a.position[0].total_cmp(&b.position[0])));
    if let Some([first, second]) = points.windows(2).find(|pair| pair[0].position.0[..2] == pair[1].position.0[..2]) {
        return Err(FileFault::at(second.line, format!("line {} has a height for the same place", first.line)));
    }
    let coordinates = [0, 1].map(|axis| {
        let mut distinct: Vec<f64> = points.iter().map(|point| point.position[axis]).collect();
        distinct.sort_by(f64::total_cmp);
        distinct.dedup();
        distinct
    });
    if points.is_empty() || points.len() != coordinates[0].len() * coordinates[1].len() {
        return Err(FileFault::new("its points do not fill a lattice; each x must come with each y"));
    }
    Ok(Raster { coordinates, heights: points.into_iter().map(|point| point.position[2]).collect() })
}
