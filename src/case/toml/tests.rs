//! Holds the readers and the list of keys to each other: each key that is read is listed, and each listed key is read.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::keys::{Key, TableKeys};
use crate::case::{Case, Setup};
use crate::parallel::World;

thread_local! {
    /// The addresses of the listed keys that a reader has looked up, whether or not the case had them.
    static LOOKED_UP: RefCell<BTreeSet<*const Key>> = RefCell::default();
}

fn listed_key(table_path: &str, name: &str) -> Option<&'static Key> {
    TableKeys::at(table_path)?.find(name)
}

/// Every unit test that reads a case comes by here for each key.
pub(super) fn assert_listed(table_path: &str, name: &str) {
    assert!(listed_key(table_path, name).is_some(), "`{name}` is read in `{table_path}`, but is not in keys.txt");
}

pub(super) fn record_lookup(table_path: &str, name: &str) {
    if let Some(key) = listed_key(table_path, name) {
        LOOKED_UP.with_borrow_mut(|keys| keys.insert(key));
    }
}

/// The paths of the keys in and below a table that no reader has looked up.
fn unread_keys(table: TableKeys, prefix: &str) -> Vec<String> {
    let mut unread = Vec::new();
    for key in table.all() {
        let path = format!("{prefix}{}", key.name);
        if let Some(below) = key.table() {
            unread.extend(unread_keys(below, &format!("{path}.")));
        }
        if !LOOKED_UP.with_borrow(|keys| keys.contains(&std::ptr::from_ref(key))) {
            unread.push(path);
        }
    }
    unread
}

const SOIL: &str = "mesh.box = { size = [9, 9], cells = [9, 9] }
material = [{ soil = 'loam' }]
initial = [{ water_table = 0 }]
time.end = 1";

/// Changes to [`SOIL`], one case in each entry, that together visit every table in each of its variants. A reader also
/// looks up the keys that a table leaves out, so the tables can be nearly empty.
const SOIL_CHANGES: &[&[&str]] = &[
    &["units={}", "output={}", "probe=[{ at = [1, 1] }]", "model=[{}]", "fluid={ wetting = {}, nonwetting = {} }"],
    &["mesh.box.top={ file = 'data.csv' }", "mesh.box.bottom={ file = 'flat.csv' }"],
    &["mesh.box.wells={ at = [4.5, 4.5], radius = 0.01 }"],
    &["mesh.radial={ radii = [1, 2] }"],
    &["mesh.shell={ grid = 'voronoi', cells = 40, radii = [1, 2], lloyd_steps = 1 }"],
    &["material.0.porosity={ file = 'a.h5', dataset = 'a' }", "material.0.conductivity={ mesh_data = 'a' }"],
    &["material.0.porosity={ random = 'log-normal', median = 0.3, sigma = 0.1, correlation_length = 1 }"],
    &["material.0.retention={ law = 'van-genuchten', alpha = 1, n = 2 }"],
    &["material.0.retention={ law = 'brooks-corey', entry_pressure = 100, lambda = 2 }"],
    &["material.0.retention={ law = 'kosugi', median_suction = 1, sigma = 1 }"],
    &["material.0.relative_permeability={ law = 'mualem' }"],
    &["material.0.relative_permeability={ law = 'burdine', lambda = 2 }"],
    &["material.0.relative_permeability={ law = 'formula', wetting = 's', nonwetting = '1 - s' }"],
    &[
        "material.0.retention={ law = 'haverkamp', a = 1, beta = 2 }",
        "material.0.relative_permeability={ law = 'haverkamp', a = 1, gamma = 2 }",
    ],
    &[
        "material.0.retention={ law = 'table', pressure_head = [0, -1], effective_saturation = [1, 0.5] }",
        "material.0.relative_permeability={ law = 'table', effective_saturation = [0, 1], wetting = [0, 1] }",
    ],
    &["material.0.hysteresis={ half_width = 1 }", "material.0.wettability={ beta = 1, time = 1 }"],
    &[
        "solute={}",
        "boundary.0={ type = 'atmosphere', rain = { file = 'data.csv' } }",
        "boundary.1={ type = 'robin', value = 0, conductance = 1 }",
        "boundary.2={ type = 'pressure', value = 0 }",
        "fixed=[{ pressure = 0 }]",
        "source=[{ value = 0 }]",
        "well=[{ at = [1, 1], radius = 0.1, rate = 0 }]",
        "roots=[{ transpiration = 0, stress = { law = 'feddes', h3 = -1, h4 = -9 } }]",
    ],
    &["exact=[{ pressure = 0 }]"],
    &["subdomain=[{ name = 'a' }, { name = 'b' }]", "interface=[{ between = ['a', 'b'], robin = {} }]"],
    &["solver={ l_saturation = { pressure = 1, rate = 1 }, relaxation = {}, stop = { norm = 'maximum', below = 1 } }"],
];

const EQUATION: &str = "mesh.box = { size = [1, 1], cells = [9, 9] }
equation = { storage = { law = 'power', exponent = 0.5 }, diffusion = 1 }
initial = [{ pressure = 0 }]
solver = { linearization = 'holder-l', holder = {} }
time.end = 1";

#[test]
fn every_listed_key_is_read() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data.csv"), "0,9\n9,9").unwrap();
    std::fs::write(folder.path().join("flat.csv"), "0,0\n9,0").unwrap();
    let read = |text: &str, changes: &[&str]| {
        let mut case = Case::parse(text, folder.path().join("case.toml")).unwrap();
        for (key, value) in changes.iter().map(|change| change.split_once('=').unwrap()) {
            case.set(key, value).unwrap();
        }
        Setup::read(&case, &World::alone()).unwrap_or_else(|error| panic!("{changes:?}: {error}"));
    };
    for changes in SOIL_CHANGES {
        read(SOIL, changes);
    }
    read(EQUATION, &[]);
    assert_eq!(unread_keys(TableKeys::root(), ""), [""; 0]);
}
