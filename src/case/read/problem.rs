//! Reads the problem up to its conditions: fluids, gravity, the `[[model]]` list, materials and exact solutions.

use super::entries::cell_entry;
use super::{equation, exact, materials};
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::base::vector::Vector;
use crate::case::defaults;
use crate::case::mesh::MeshFacts;
use crate::case::toml::{Node, Table};
use crate::mesh::GroupKind;
use crate::mesh::generate::WELLBORES;
use crate::physics::{Model, ModelChoice, Problem};

/// `file` is the name of the case file.
pub(super) fn read(root: &Table, file: String, mesh: MeshFacts) -> Result<Problem> {
    let wellbores = wellbores(root, &mesh);
    let mut problem = Problem::new(file, root.node.units.clone(), mesh.dimension, mesh.groups);
    problem.axisymmetric = mesh.is_axisymmetric;
    problem.wellbores = wellbores;
    materials::read_fluids(root, &mut problem.fluids)?;
    if let Some(node) = root.get("gravity") {
        problem.gravity = read_gravity(&node, problem.dimension)?;
        if problem.axisymmetric && problem.gravity[0] != 0.0 {
            return Err(node.error("in an axisymmetric mesh, gravity must lie along the axis"));
        }
    }
    read_models(root, &mut problem)?;
    match root.get("equation") {
        Some(node) => equation::read(&node, root, &mut problem)?,
        None => problem.materials = materials::read(root, &problem)?,
    }
    exact::read(root, &mut problem)?;
    Ok(problem)
}

/// The group of the cells that fill wells, and the axis of the wells. Without a `[[well]]` those cells are ordinary soil.
fn wellbores(root: &Table, mesh: &MeshFacts) -> Option<(u32, usize)> {
    let axis = mesh.well_axis?;
    let has_wells = root.entries("well").is_ok_and(|wells| !wells.is_empty());
    let group = *mesh.groups.find(GroupKind::Cells, WELLBORES).ok()?.first()?;
    has_wells.then_some((group, axis))
}

fn read_gravity(node: &Node, dimension: usize) -> Result<Vector> {
    match node.value.as_bool() {
        Some(true) => Ok(defaults::physics::gravity()),
        Some(false) => Ok(Vector::ZERO),
        None if node.value.is_array() => node.vector(dimension, Dimension::ACCELERATION),
        None => Err(node.error("expected true, false or a vector in m/s²")),
    }
}

fn read_models(root: &Table, problem: &mut Problem) -> Result<()> {
    let entries = root.entries("model")?;
    for node in &entries {
        let table = node.table()?;
        let model = table.optional("type", |node| node.choice(&ModelChoice::ALL, ModelChoice::name))?;
        let model = model.unwrap_or(ModelChoice::Fixed(Model::Richards));
        if model == ModelChoice::Fixed(Model::SinglePhase) {
            if entries.len() > 1 || table.has("region") || table.has("where") {
                return Err(node.error(
                    "this model holds everywhere or nowhere; beside others, `richards` serves for saturated regions too",
                ));
            }
            problem.one_phase_model = Model::SinglePhase;
        }
        if let Some(node) = table.get("tolerance") {
            problem.model_tolerance = node.above(1e-5)?;
        }
        problem.models.push(cell_entry(&table, problem, model)?);
    }
    Ok(())
}
