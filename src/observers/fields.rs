//! The fields of the results file, and their way from the subdomains into the order of the mesh.

use crate::base::error::{Error, Result};
use crate::base::text;
use crate::base::units::Units;
use crate::base::vector::Vector;
use crate::case::OutputSettings;
use crate::discretization::{DiscretizationKind, Pond};
use crate::equations::Domain;
use crate::io::{Field, MeshBlock};
use crate::partition::SubdomainMesh;
use crate::physics::{Model, Problem};

/// The number of values per cell, over all [`cell_fields`].
const WIDTH: usize = 16;

/// Which cells are where.
pub(crate) struct FieldLayout {
    pub cells: usize,
    /// The number of points, if the solution has values there.
    points: Option<usize>,
    /// The model of every subdomain.
    pub models: Vec<Model>,
    /// The numbers of the cells in each of this rank's subdomains.
    own_cells: Vec<Vec<usize>>,
    /// In the same order, the porosity and the vertical permeability, if the case gives values by cell.
    properties: Option<Vec<[f64; 2]>>,
    has_ponds: bool,
    has_exposure: bool,
    has_solute: bool,
}

/// All that a run may have.
fn cell_fields(units: &Units) -> Vec<Field> {
    let field = |name, unit: &str| Field { name, unit: unit.into(), components: 1, is_label: false, at_points: false };
    let label = |name| Field { is_label: true, ..field(name, "1") };
    vec![
        field("pressure_head", &units.length.name),
        field("pressure", &units.pressure.name),
        field("saturation", "1"),
        field("water_content", "1"),
        field("nonwetting_pressure", &units.pressure.name),
        Field { components: 3, ..field("darcy_velocity", &units.velocity().name) },
        label("material"),
        label("model"),
        label("subdomain"),
        field("porosity", "1"),
        field("conductivity", &units.velocity().name),
        field("ponding", &units.length.name),
        field("exposure", "1"),
        field("concentration", "1"),
    ]
}

impl FieldLayout {
    pub fn new(
        problem: &Problem,
        [cells, points]: [usize; 2],
        kind: DiscretizationKind,
        models: Vec<Model>,
        submeshes: Vec<SubdomainMesh>,
    ) -> Result<Self> {
        let sites = submeshes.iter().flat_map(|submesh| (0..submesh.owned).map(|cell| problem.site(submesh, cell)));
        let properties =
            sites.map(|site| site.and_then(|site| Ok([site.pores.porosity, problem.permeability(&site)?.0[2][2]])));
        let properties = problem.has_values_by_cell().then(|| properties.collect()).transpose()?;
        let own_cells = submeshes.into_iter().map(|submesh| submesh.global_cells[..submesh.owned].to_vec()).collect();
        let has_ponds = problem.boundaries.iter().any(|entry| entry.value.ponding().is_some());
        Ok(Self {
            cells,
            has_ponds,
            has_exposure: problem.alters_wettability(),
            has_solute: problem.solute().is_some(),
            points: kind.is_continuous().then_some(points),
            models,
            own_cells,
            properties,
        })
    }

    pub fn counts(&self) -> [usize; 2] {
        [self.cells, self.points.unwrap_or_default()]
    }

    fn cell_fields(&self, units: &Units) -> Vec<Field> {
        cell_fields(units).into_iter().filter(|field| self.has(field)).collect()
    }

    fn has(&self, field: &Field) -> bool {
        match field.name {
            "porosity" | "conductivity" => self.properties.is_some(),
            "ponding" => self.has_ponds,
            "exposure" => self.has_exposure,
            "concentration" => self.has_solute,
            _ => true,
        }
    }

    /// Those of the cells, then those of the points. What jumps between materials has no value at a point.
    pub fn definitions(&self, units: &Units) -> Vec<Field> {
        let at_points = self
            .cell_fields(units)
            .into_iter()
            .filter(|field| self.points.is_some() && field.name.contains("pressure"));
        self.cell_fields(units).into_iter().chain(at_points.map(|field| Field { at_points: true, ..field })).collect()
    }

    /// Those of the [`definitions`](Self::definitions) that a case wants saved.
    pub fn chosen(&self, saving: &OutputSettings, units: &Units) -> Result<Vec<Field>> {
        let names: Vec<_> = self.cell_fields(units).iter().map(|field| field.name).collect();
        match saving.fields.iter().flatten().find(|(name, _)| !names.contains(&&**name)) {
            Some((name, place)) => Err(Error::input(format!(
                "{place}: this run has no field `{name}`; {}",
                text::suggestion(name, &names)
            ))),
            None => Ok(self.definitions(units).into_iter().filter(|field| saving.includes(field.name)).collect()),
        }
    }

    /// Those of the water from this rank's cells, by their numbers.
    pub fn outflows(&self, domain: &Domain) -> Vec<(usize, Vector, f64)> {
        let mut outflows = Vec::new();
        domain.flow.subdomains.iter().zip(&self.own_cells).for_each(|(subdomain, numbers)| {
            subdomain.outflows(&mut |cell, face, rate| outflows.push((numbers[cell], face, rate)))
        });
        outflows
    }

    /// The numbers of this rank's cells.
    pub fn own_cells(&self) -> impl Iterator<Item = usize> {
        self.own_cells.iter().flatten().copied()
    }

    /// Those of the [`definitions`](Self::definitions) that are `wanted`, for this rank's block of the cells or points.
    pub fn collect(&self, domain: &Domain, wanted: impl Fn(&Field) -> bool) -> Vec<Vec<f64>> {
        let problem = &*domain.problem;
        let at_points = self.points.into_iter().flat_map(|points| collect_points(problem, domain, points));
        let fields =
            self.collect_cells(problem, domain).into_iter().chain(at_points).zip(self.definitions(&problem.units));
        fields.filter(|(_, field)| wanted(field)).map(|(values, _)| values).collect()
    }

    /// In this rank's block of the cells: the wetting and then the nonwetting pressures, and the saturations followed by any concentrations.
    pub fn state(&self, problem: &Problem, domain: &Domain) -> [Vec<f64>; 2] {
        let fields: Vec<_> =
            self.cell_fields(&problem.units).into_iter().zip(self.collect_cells(problem, domain)).collect();
        ["pressure", "saturation"].map(|kind| {
            fields
                .iter()
                .filter(|(field, _)| {
                    field.name.ends_with(kind) || (kind, field.name) == ("saturation", "concentration")
                })
                .flat_map(|(_, values)| values.clone())
                .collect()
        })
    }

    fn collect_cells(&self, problem: &Problem, domain: &Domain) -> Vec<Vec<f64>> {
        let (world, units) = (&domain.world, &problem.units);
        let (pressure_unit, velocity_unit) = (units.pressure.size, units.velocity().size);
        let (block, all) = (world.block(self.cells), cell_fields(units));
        let starts = crate::base::slices::starts(all.iter().map(|field| field.components));
        let columns: Vec<_> = all
            .iter()
            .zip(starts)
            .filter(|(field, _)| self.has(field))
            .map(|(field, start)| start..start + field.components)
            .collect();
        let mut fields: Vec<Vec<f64>> = columns.iter().map(|columns| vec![0.0; columns.len() * block.len()]).collect();
        let mut store = |cell: usize, row: [f64; WIDTH]| {
            for (field, columns) in fields.iter_mut().zip(&columns) {
                let slots = &mut field[columns.len() * (cell - block.start)..][..columns.len()];
                slots.iter_mut().zip(&row[columns.clone()]).for_each(|(slot, value)| *slot = *value);
            }
        };
        let (mut elsewhere, mut properties) = (Vec::new(), self.properties.iter().flatten());
        for ((number, subdomain), cells) in
            world.block(self.models.len()).zip(&domain.flow.subdomains).zip(&self.own_cells)
        {
            let mut ponds = vec![[0.0; 2]; if self.has_ponds { cells.len() } else { 0 }];
            for Pond { cell, volume, area } in subdomain.ponds() {
                ponds[cell] = [ponds[cell][0] + volume, ponds[cell][1] + area];
            }
            for (index, (&cell, velocity)) in cells.iter().zip(subdomain.velocities()).enumerate() {
                let values = subdomain.cell_values(index);
                let [along_x, along_y, along_z] = MeshBlock::components(velocity / velocity_unit, problem.dimension);
                let [porosity, permeability] = properties.next().copied().unwrap_or_default();
                let row: [f64; WIDTH] = [
                    values.pressure / (problem.pressure_per_head() * units.length.size),
                    values.pressure / pressure_unit,
                    values.saturation,
                    values.water_content,
                    values.nonwetting_pressure / pressure_unit,
                    along_x,
                    along_y,
                    along_z,
                    values.material as f64,
                    f64::from(self.models[number].label()),
                    number as f64,
                    porosity,
                    permeability / (problem.permeability_per_conductivity() * velocity_unit),
                    ponds
                        .get(index)
                        .filter(|[_, area]| *area > 0.0)
                        .map_or(0.0, |[volume, area]| volume / area / units.length.size),
                    values.exposure,
                    values.concentration,
                ];
                match block.contains(&cell) {
                    true => store(cell, row),
                    false => elsewhere.push((world.block_owner(cell, self.cells), (cell, row))),
                }
            }
        }
        world.deliver(elsewhere).into_iter().for_each(|(cell, row)| store(cell, row));
        fields
    }
}

/// Head, pressure and nonwetting pressure. A point that is the corner of no cell gets NaN.
fn collect_points(problem: &Problem, domain: &Domain, points: usize) -> [Vec<f64>; 3] {
    let (world, units) = (&domain.world, &problem.units);
    let own = domain.flow.subdomains.iter().flat_map(|subdomain| subdomain.node_pressures());
    let (block, head) = (world.block(points), problem.pressure_per_head() * units.length.size);
    let mut fields = [(); 3].map(|()| vec![f64::NAN; block.len()]);
    for (point, [wetting, nonwetting]) in world.deliver(own.map(|row| (world.block_owner(row.0, points), row))) {
        let values = [wetting / head, wetting / units.pressure.size, nonwetting / units.pressure.size];
        fields.iter_mut().zip(values).for_each(|(field, value)| field[point - block.start] = value);
    }
    fields
}
