//! The two-point discretisation of the air's equation: the cells of this rank, their connections and their vents.

use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::base::slices::starts;
use crate::discretization::transmissibilities;
use crate::linear::GlobalRow;
use crate::mesh::{FaceGeometry, Membership, Side};
use crate::parallel::World;
use crate::partition::SubdomainMesh;
use crate::physics::{Model, ModelChoice, NONWETTING, Problem};

pub(super) struct AirCell {
    pub material: u32,
    pub is_richards: bool,
    /// θ_s.
    saturated_content: f64,
    /// `θ_s − θ_r`.
    mobile_content: f64,
    /// The pore volume that the mobile fluids share [m³].
    pub mobile_volume: f64,
    /// The mobile fraction of the pores, which converts a change of effective saturation into a change of saturation.
    pub mobile_pore_fraction: f64,
    /// The transmissibility of the faces that are open to the atmosphere [m³].
    pub vent_transmissibility: f64,
    /// In a two-phase cell, the transmissibility towards Richards cells, which take any air whether or not they could
    /// [m³].
    pub richards_transmissibility: f64,
    /// The pressure of the air at rest [Pa].
    pub resting_pressure: f64,
}

impl AirCell {
    fn new(problem: &Problem, submesh: &SubdomainMesh, cell: usize, model: Model) -> Result<Self> {
        let site = problem.site(submesh, cell)?;
        let mobile_content = site.pores.mobile_content;
        Ok(Self {
            material: site.material,
            is_richards: model == Model::Richards,
            saturated_content: site.pores.residual_water_content + mobile_content,
            mobile_content,
            mobile_volume: mobile_content * submesh.geometry[cell].volume,
            mobile_pore_fraction: mobile_content / site.pores.porosity,
            vent_transmissibility: 0.0,
            richards_transmissibility: 0.0,
            resting_pressure: problem.resting_pressure(site.point),
        })
    }

    pub fn air_saturation(&self, water_content: f64) -> f64 {
        ((self.saturated_content - water_content) / self.mobile_content).clamp(0.0, 1.0)
    }
}

/// The cells of this rank, subdomain after subdomain, and the graph of their connections in compressed rows.
#[derive(Default)]
pub(super) struct AirNetwork {
    pub cells: Vec<AirCell>,
    /// The index of each cell's first edge, and then the number of edges.
    pub edge_starts: Vec<usize>,
    /// The neighbour, and the transmissibility towards it [m³].
    pub edges: Vec<(GlobalRow, f64)>,
}

impl AirNetwork {
    /// `submeshes` are the subdomains of this rank, and `models` has the model of every subdomain on all ranks.
    /// Collective.
    pub fn new(world: &World, problem: &Problem, submeshes: &[SubdomainMesh], models: &[Model]) -> Result<Self> {
        let halo_rows = halo_rows(world, submeshes, models.len());
        let mut network = Self::default();
        let outcome = submeshes
            .iter()
            .zip(&halo_rows)
            .try_for_each(|(submesh, halo_rows)| network.add_subdomain(world, problem, submesh, models, halo_rows));
        world.agree(outcome)?;
        network.edge_starts.push(network.edges.len());
        Ok(network)
    }

    fn add_subdomain(
        &mut self,
        world: &World,
        problem: &Problem,
        submesh: &SubdomainMesh,
        models: &[Model],
        halo_rows: &[GlobalRow],
    ) -> Result<()> {
        let first_row = self.cells.len();
        let model = models[submesh.subdomain];
        transmissibilities(problem, submesh, |cell, beyond, face, transmissibility| {
            let row = first_row + cell;
            let is_first_side = row == self.cells.len();
            if is_first_side {
                self.cells.push(AirCell::new(problem, submesh, cell, model)?);
                self.edge_starts.push(self.edges.len());
            }
            match beyond {
                Side::Cell(neighbour) => {
                    let neighbour = neighbour as usize;
                    if model == Model::TwoPhase && models[submesh.owner(neighbour)] == Model::Richards {
                        // The air is atmospheric on the face itself, at half of the distance to the neighbour.
                        self.cells[row].richards_transmissibility += 2.0 * transmissibility;
                    }
                    let neighbour_row = match neighbour.checked_sub(submesh.owned) {
                        Some(index_in_halo) => halo_rows[index_in_halo],
                        None => [world.rank() as u32, (first_row + neighbour) as u32],
                    };
                    self.edges.push((neighbour_row, transmissibility));
                }
                Side::Boundary(membership) => {
                    if is_vent(problem, submesh, cell, face, membership)? {
                        self.cells[row].vent_transmissibility += transmissibility;
                    }
                }
                Side::Elsewhere => {}
            }
            Ok(())
        })
    }
}

/// For each of this rank's subdomains, the row of each cell in its halo, which the owner of the cell is asked for.
/// Collective.
///
/// Only the rows of cells that have a face on an interface are valid. No others are needed.
fn halo_rows(world: &World, submeshes: &[SubdomainMesh], subdomain_count: usize) -> Vec<Vec<GlobalRow>> {
    let mut own_rows = FxHashMap::default();
    for (submesh, first_row) in submeshes.iter().zip(starts(submeshes.iter().map(|submesh| submesh.owned))) {
        for face in submesh.interface_faces() {
            own_rows.insert(submesh.global_cells[face.cell], first_row + face.cell);
        }
    }
    let mut halo_cells = Vec::new();
    let mut owners = FxHashMap::default();
    for submesh in submeshes {
        for (cell, &global_cell) in submesh.global_cells.iter().enumerate().skip(submesh.owned) {
            halo_cells.push(global_cell);
            owners.insert(global_cell, world.block_owner(submesh.owner(cell), subdomain_count));
        }
    }
    let own_row = |cell| own_rows.get(&cell).copied().unwrap_or(0) as f64;
    let rows_on_owners = world.fetch(halo_cells.iter().copied(), |cell| owners[&cell], own_row);
    let mut rows = halo_cells.iter().zip(rows_on_owners).map(|(cell, row)| [owners[cell] as u32, row as u32]);
    let halo_sizes = submeshes.iter().map(|submesh| submesh.global_cells.len() - submesh.owned);
    halo_sizes.map(|size| rows.by_ref().take(size).collect()).collect()
}

/// Whether air can pass a boundary `face` of a cell.
fn is_vent(
    problem: &Problem,
    submesh: &SubdomainMesh,
    cell: usize,
    face: &FaceGeometry,
    membership: Membership,
) -> Result<bool> {
    let entry = problem.boundary_at(NONWETTING, face.centre, membership)?;
    let has_air_pressure = entry.is_some_and(|entry| problem.boundaries[entry].value.imposes_pressure(NONWETTING));
    // A case that asks for Richards' equation has no reason to say where the air leaves, so its ground surface counts
    // as open.
    let choice = problem.choice_at(submesh.geometry[cell].centre, submesh.mesh.cells[cell].membership)?;
    let is_ground =
        choice == ModelChoice::Fixed(Model::Richards) && problem.sky_fraction(face.normal / face.area()) > 0.0;
    Ok(has_air_pressure || is_ground)
}
