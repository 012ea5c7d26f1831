//! `$ElementData`: named values by element. A fault in them matters only to a case that uses them.

use rustc_hash::FxHashMap;

use super::cursor::{Cursor, Read};
use crate::mesh::CellData;
use crate::mesh::connect::Listings;

pub(super) struct View {
    name: String,
    /// With the number of each element.
    values: Read<Vec<(u64, f64)>>,
}

impl View {
    /// From the start of its section. One without a name cannot be asked for.
    pub fn read(mut cursor: Cursor) -> Option<Self> {
        let count: u8 = cursor.text("the number of names").ok()?;
        cursor.line();
        let names: Vec<String> = (0..count).map(|_| cursor.line()).collect();
        Some(Self { name: names.first()?.trim_matches('"').into(), values: values(&mut cursor) })
    }
}

fn values(cursor: &mut Cursor) -> Read<Vec<(u64, f64)>> {
    (0..cursor.text::<u64>("the number of real tags")?).try_for_each(|_| cursor.text::<f64>("a real tag").map(drop))?;
    let tags = (0..cursor.text::<u64>("the number of whole tags")?).map(|_| cursor.text::<i64>("a whole tag"));
    let [_step, 1, count, ..] = tags.collect::<Read<Vec<_>>>()?[..] else {
        return Err(cursor.fault("these data do not have one value per element"));
    };
    cursor.line();
    (0..count).map(|_| Ok((cursor.integer()? as u64, cursor.real()?))).collect()
}

/// Puts the values in the order of the `count` cells. Sections of one name add up to one list.
pub(super) fn by_cell(views: Vec<View>, listings: Listings, count: usize) -> CellData {
    let cells: FxHashMap<u64, usize> = listings.into_iter().take_while(|_| !views.is_empty()).collect();
    let mut data = CellData::new();
    for View { name, values } in views {
        let index = data.iter().position(|known| known.0 == name).unwrap_or_else(|| {
            data.push((name, Ok(vec![f64::NAN; count])));
            data.len() - 1
        });
        let list = &mut data[index].1;
        *list = std::mem::replace(list, Ok(Vec::new())).and_then(|mut list| {
            for (label, value, &cell) in
                values?.into_iter().filter_map(|(label, value)| Some((label, value, cells.get(&label)?)))
            {
                let earlier = std::mem::replace(&mut list[cell], value);
                if !earlier.is_nan() && earlier != value {
                    return Err(format!("element {label} has more than one value; keep one time step"));
                }
            }
            Ok(list)
        });
    }
    data
}
