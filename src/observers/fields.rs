//! The fields of the results file, and their way from the subdomains into the order of the mesh.
//!
//! Each rank writes a consecutive block of the cells and of the points, which need not be the ones that it computes.

use std::mem::offset_of;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::units::Units;
use crate::base::vector::Vector;
use crate::case::OutputSettings;
use crate::discretization::{DiscretizationKind, Pond};
use crate::equations::Domain;
use crate::io::{MeshBlock, OutputField};
use crate::partition::SubdomainMesh;
use crate::physics::{Model, Problem};

/// Which fields a run has, and which cells of the mesh this rank computes.
pub(crate) struct FieldLayout {
    /// The number of cells in the whole mesh.
    pub cells: usize,
    /// The number of points in the whole mesh, if the solution has values there.
    points: Option<usize>,
    /// The model of every subdomain.
    pub models: Vec<Model>,
    /// The global numbers of the cells in each of this rank's subdomains.
    own_cells: Vec<Vec<usize>>,
    /// The properties of the own cells, subdomain after subdomain, if the case gives values by cell.
    properties: Option<Vec<CellProperties>>,
    has_ponds: bool,
    has_exposure: bool,
    has_solute: bool,
}

#[derive(Clone, Copy, Default)]
struct CellProperties {
    porosity: f64,
    /// The entry K_zz of the permeability [m²].
    vertical_permeability: f64,
}

/// The values in one cell of every field that a run may have, in the units of the case.
#[derive(Clone, Copy, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
struct CellOutput {
    pressure_head: f64,
    pressure: f64,
    saturation: f64,
    water_content: f64,
    nonwetting_pressure: f64,
    darcy_velocity: [f64; 3],
    material: f64,
    model: f64,
    subdomain: f64,
    porosity: f64,
    conductivity: f64,
    ponding: f64,
    exposure: f64,
    concentration: f64,
}

/// A field on the cells, and where its components lie among the numbers of a [`CellOutput`].
struct CellField {
    definition: OutputField,
    columns: Range<usize>,
}

impl CellField {
    /// `offset` is where the field's member lies in a [`CellOutput`], in bytes.
    fn new(definition: OutputField, offset: usize) -> Self {
        let first = offset / size_of::<f64>();
        Self { columns: first..first + definition.components, definition }
    }
}

impl FieldLayout {
    /// `counts` are the numbers of cells and of points in the whole mesh.
    pub fn new(
        problem: &Problem,
        counts: [usize; 2],
        kind: DiscretizationKind,
        models: Vec<Model>,
        submeshes: Vec<SubdomainMesh>,
    ) -> Result<Self> {
        let [cells, points] = counts;
        let properties = if problem.has_values_by_cell() { Some(cell_properties(problem, &submeshes)?) } else { None };
        Ok(Self {
            cells,
            points: kind.is_continuous().then_some(points),
            models,
            own_cells: submeshes.into_iter().map(|submesh| submesh.global_cells[..submesh.owned].to_vec()).collect(),
            properties,
            has_ponds: problem.boundaries.iter().any(|entry| entry.value.ponding().is_some()),
            has_exposure: problem.alters_wettability(),
            has_solute: problem.solute().is_some(),
        })
    }

    /// The numbers of cells and of points that have values.
    pub fn counts(&self) -> [usize; 2] {
        [self.cells, self.points.unwrap_or_default()]
    }

    /// The fields that this run has on the cells.
    fn cell_fields(&self, units: &Units) -> Vec<CellField> {
        let scalar = |name, unit: &str| OutputField {
            name,
            unit: unit.into(),
            components: 1,
            is_label: false,
            at_points: false,
        };
        let vector = |name, unit: &str| OutputField { components: 3, ..scalar(name, unit) };
        let label = |name| OutputField { is_label: true, ..scalar(name, "1") };
        let length = &units.length.name;
        let pressure = &units.pressure.name;
        let velocity = &units.velocity().name;
        let mut fields = vec![
            CellField::new(scalar("pressure_head", length), offset_of!(CellOutput, pressure_head)),
            CellField::new(scalar("pressure", pressure), offset_of!(CellOutput, pressure)),
            CellField::new(scalar("saturation", "1"), offset_of!(CellOutput, saturation)),
            CellField::new(scalar("water_content", "1"), offset_of!(CellOutput, water_content)),
            CellField::new(scalar("nonwetting_pressure", pressure), offset_of!(CellOutput, nonwetting_pressure)),
            CellField::new(vector("darcy_velocity", velocity), offset_of!(CellOutput, darcy_velocity)),
            CellField::new(label("material"), offset_of!(CellOutput, material)),
            CellField::new(label("model"), offset_of!(CellOutput, model)),
            CellField::new(label("subdomain"), offset_of!(CellOutput, subdomain)),
        ];
        if self.properties.is_some() {
            fields.push(CellField::new(scalar("porosity", "1"), offset_of!(CellOutput, porosity)));
            fields.push(CellField::new(scalar("conductivity", velocity), offset_of!(CellOutput, conductivity)));
        }
        if self.has_ponds {
            fields.push(CellField::new(scalar("ponding", length), offset_of!(CellOutput, ponding)));
        }
        if self.has_exposure {
            fields.push(CellField::new(scalar("exposure", "1"), offset_of!(CellOutput, exposure)));
        }
        if self.has_solute {
            fields.push(CellField::new(scalar("concentration", "1"), offset_of!(CellOutput, concentration)));
        }
        fields
    }

    /// The fields on the cells, and then those on the points. Only pressures have values at points: the rest jumps
    /// between materials.
    pub fn definitions(&self, units: &Units) -> Vec<OutputField> {
        let on_cells = || self.cell_fields(units).into_iter().map(|field| field.definition);
        let mut definitions: Vec<OutputField> = on_cells().collect();
        if self.points.is_some() {
            let pressures = on_cells().filter(|field| field.name.contains("pressure"));
            definitions.extend(pressures.map(|field| OutputField { at_points: true, ..field }));
        }
        definitions
    }

    /// The [`definitions`](Self::definitions) of the fields that a case wants saved. Fails if it names a field that the
    /// run lacks.
    pub fn saved_fields(&self, saving: &OutputSettings, units: &Units) -> Result<Vec<OutputField>> {
        let names: Vec<&str> = self.cell_fields(units).iter().map(|field| field.definition.name).collect();
        for (name, place) in saving.fields.iter().flatten() {
            if !names.contains(&name.as_str()) {
                let suggestion = text::suggestion(name, &names);
                return Err(Error::input(format!("{place}: this run has no field `{name}`; {suggestion}")));
            }
        }
        Ok(self.definitions(units).into_iter().filter(|field| saving.includes(field.name)).collect())
    }

    /// The outflow of water through each face of this rank's cells: the global cell, the centre of the face, and the
    /// rate [m³/s].
    pub fn outflows(&self, domain: &Domain) -> Vec<(usize, Vector, f64)> {
        let mut outflows = Vec::new();
        for (subdomain, global_cells) in domain.flow.subdomains.iter().zip(&self.own_cells) {
            subdomain.outflows(&mut |cell, face, rate| outflows.push((global_cells[cell], face, rate)));
        }
        outflows
    }

    /// The global numbers of this rank's cells.
    pub fn own_cells(&self) -> impl Iterator<Item = usize> {
        self.own_cells.iter().flatten().copied()
    }

    /// The values of the wanted fields in this rank's block of the cells or points, ordered as the
    /// [`definitions`](Self::definitions).
    pub fn collect(&self, domain: &Domain, is_wanted: impl Fn(&OutputField) -> bool) -> Vec<Vec<f64>> {
        let problem = &*domain.problem;
        let mut values = self.collect_cells(problem, domain, &self.cell_fields(&problem.units));
        if let Some(points) = self.points {
            values.extend(collect_points(problem, domain, points));
        }
        let fields = self.definitions(&problem.units).into_iter().zip(values);
        fields.filter(|(field, _)| is_wanted(field)).map(|(_, values)| values).collect()
    }

    /// Two vectors for this rank's block of the cells: the wetting followed by the nonwetting pressures, and the
    /// saturations followed by any concentrations.
    pub fn state(&self, problem: &Problem, domain: &Domain) -> [Vec<f64>; 2] {
        let fields = self.cell_fields(&problem.units);
        let mut pressures = Vec::new();
        let mut contents = Vec::new();
        for (field, values) in fields.iter().zip(self.collect_cells(problem, domain, &fields)) {
            match field.definition.name {
                "pressure" | "nonwetting_pressure" => pressures.extend(values),
                "saturation" | "concentration" => contents.extend(values),
                _ => {}
            }
        }
        [pressures, contents]
    }

    /// The values of each of the `fields` in this rank's block of the cells.
    fn collect_cells(&self, problem: &Problem, domain: &Domain, fields: &[CellField]) -> Vec<Vec<f64>> {
        let world = &domain.world;
        let block = world.block(self.cells);
        let mut values: Vec<Vec<f64>> =
            fields.iter().map(|field| vec![0.0; field.columns.len() * block.len()]).collect();
        let mut store = |cell: usize, output: &CellOutput| {
            let numbers: &[f64] = bytemuck::cast_slice(std::slice::from_ref(output));
            for (values, CellField { columns, .. }) in values.iter_mut().zip(fields) {
                let slots = &mut values[columns.len() * (cell - block.start)..][..columns.len()];
                for (slot, number) in slots.iter_mut().zip(&numbers[columns.clone()]) {
                    *slot = *number;
                }
            }
        };
        let mut for_other_ranks = Vec::new();
        self.visit_own_cells(problem, domain, |cell, output| {
            if block.contains(&cell) {
                store(cell, &output);
            } else {
                for_other_ranks.push((world.block_owner(cell, self.cells), (cell, output)));
            }
        });
        for (cell, output) in world.all_to_all(for_other_ranks) {
            store(cell, &output);
        }
        values
    }

    /// Visits each cell that this rank computes, with its global number.
    fn visit_own_cells(&self, problem: &Problem, domain: &Domain, mut visit: impl FnMut(usize, CellOutput)) {
        let length_unit = problem.units.length.size;
        let pressure_unit = problem.units.pressure.size;
        let velocity_unit = problem.units.velocity().size;
        let mut all_properties = self.properties.iter().flatten();
        let own_subdomains = domain.world.block(self.models.len()).zip(&domain.flow.subdomains);
        for ((number, subdomain), global_cells) in own_subdomains.zip(&self.own_cells) {
            let pond_depths =
                if self.has_ponds { pond_depths(subdomain.ponds(), global_cells.len()) } else { Vec::new() };
            for (cell, (&global_cell, velocity)) in global_cells.iter().zip(subdomain.velocities()).enumerate() {
                let values = subdomain.cell_values(cell);
                let properties = all_properties.next().copied().unwrap_or_default();
                let output = CellOutput {
                    pressure_head: values.pressure / (problem.pressure_per_head() * length_unit),
                    pressure: values.pressure / pressure_unit,
                    saturation: values.saturation,
                    water_content: values.water_content,
                    nonwetting_pressure: values.nonwetting_pressure / pressure_unit,
                    darcy_velocity: MeshBlock::vtk_components(velocity / velocity_unit, problem.dimension),
                    material: values.material as f64,
                    model: f64::from(self.models[number].label()),
                    subdomain: number as f64,
                    porosity: properties.porosity,
                    conductivity: properties.vertical_permeability
                        / (problem.permeability_per_conductivity() * velocity_unit),
                    ponding: pond_depths.get(cell).map_or(0.0, |depth| depth / length_unit),
                    exposure: values.exposure,
                    concentration: values.concentration,
                };
                visit(global_cell, output);
            }
        }
    }
}

fn cell_properties(problem: &Problem, submeshes: &[SubdomainMesh]) -> Result<Vec<CellProperties>> {
    let mut properties = Vec::new();
    for submesh in submeshes {
        for cell in 0..submesh.owned {
            let site = problem.site(submesh, cell)?;
            let vertical_permeability = problem.permeability(&site)?.0[2][2];
            properties.push(CellProperties { porosity: site.pores.porosity, vertical_permeability });
        }
    }
    Ok(properties)
}

/// The mean depth of the ponds on each cell of a subdomain [m].
fn pond_depths(ponds: Vec<Pond>, cells: usize) -> Vec<f64> {
    let mut volumes = vec![0.0; cells];
    let mut areas = vec![0.0; cells];
    for Pond { cell, volume, area } in ponds {
        volumes[cell] += volume;
        areas[cell] += area;
    }
    volumes.into_iter().zip(areas).map(|(volume, area)| if area > 0.0 { volume / area } else { 0.0 }).collect()
}

/// The head, the pressure and the nonwetting pressure in this rank's block of the points. A point that is the corner of
/// no cell gets NaN.
fn collect_points(problem: &Problem, domain: &Domain, points: usize) -> [Vec<f64>; 3] {
    let world = &domain.world;
    let pressure_unit = problem.units.pressure.size;
    let head_unit = problem.pressure_per_head() * problem.units.length.size;
    let own_points = domain.flow.subdomains.iter().flat_map(|subdomain| subdomain.node_pressures());
    let addressed = own_points.map(|(point, pressures)| (world.block_owner(point, points), (point, pressures)));

    let block = world.block(points);
    let mut heads = vec![f64::NAN; block.len()];
    let mut pressures = heads.clone();
    let mut nonwetting_pressures = heads.clone();
    for (point, [wetting, nonwetting]) in world.all_to_all(addressed) {
        let index = point - block.start;
        heads[index] = wetting / head_unit;
        pressures[index] = wetting / pressure_unit;
        nonwetting_pressures[index] = nonwetting / pressure_unit;
    }
    [heads, pressures, nonwetting_pressures]
}
