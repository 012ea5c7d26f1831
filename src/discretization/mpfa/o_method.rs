//! The O-method: each subface has a potential at one point, and one dense system eliminates them all.

use super::corner::conductances;
use super::region::Region;
use super::{Closure, Faces, Term};

#[derive(Default)]
pub(super) struct Workspace {
    /// Those of the corners, one after the other, and where the row of each arm begins.
    conductances: Vec<f64>,
    rows: Vec<usize>,
    /// A row for each subface: the weights of the subfaces' potentials, and then of the `terms`, in an equation with zero on the right.
    system: Vec<f64>,
    terms: Vec<Term>,
}

impl Workspace {
    /// False if the system is singular.
    pub fn solve(&mut self, faces: &Faces, region: &mut Region) -> bool {
        self.conductances.clear();
        self.rows.clear();
        for corner in &region.corners {
            self.rows.extend((0..corner.arms.len()).map(|arm| self.conductances.len() + arm * corner.arms.len()));
            let (arms, conduction) = (&region.arms[corner.arms.clone()], faces.conduction);
            if !conductances(
                arms,
                &conduction.cells[corner.cell].1,
                conduction.problem.dimension,
                &mut self.conductances,
            ) {
                return false;
            }
        }
        self.terms.clear();
        self.terms.extend(region.corners.iter().map(|corner| Term::Cell(corner.cell as u32)));
        self.terms.extend(region.subfaces.iter().filter_map(|subface| subface.datum));
        let (count, width) = (region.subfaces.len(), region.subfaces.len() + self.terms.len());
        self.assemble(faces, region, width);
        if !eliminate(&mut self.system, count, width) {
            return false;
        }

        let mut fluxes = std::mem::take(&mut region.fluxes);
        for (subface, flux) in region.subfaces.iter().zip(&mut fluxes) {
            // On the more conductive side, the flux is a difference of large numbers.
            let own = |(corner, arm): (usize, usize)| {
                self.conductances[self.rows[arm] + arm - region.corners[corner].arms.start].abs()
            };
            let second = f64::from(own(subface.ends[1]) < 0.1 * own(subface.ends[0]));
            let shares = region.shares(faces, subface).unwrap_or([1.0 - second, second]);
            flux.clear();
            flux.extend(self.terms.iter().map(|&term| (term, 0.0)));
            for ((corner, arm), outwards) in
                subface.ends.into_iter().zip([shares[0], -shares[1]]).filter(|(_, share)| *share != 0.0)
            {
                for (&conductance, other) in
                    self.conductances[self.rows[arm]..].iter().zip(region.corners[corner].arms.clone())
                {
                    let negated_potential = &self.system[region.arm_subfaces[other] * width + count..];
                    flux.iter_mut()
                        .zip(negated_potential)
                        .for_each(|((_, sum), weight)| *sum += outwards * conductance * weight);
                    flux[corner].1 += outwards * conductance;
                }
            }
        }
        region.fluxes = fluxes;
        true
    }

    fn assemble(&mut self, faces: &Faces, region: &Region, width: usize) {
        let count = region.subfaces.len();
        self.system.clear();
        self.system.resize(count * width, 0.0);
        let mut datum = count + region.corners.len();
        for ((number, subface), row) in region.subfaces.iter().enumerate().zip(self.system.chunks_mut(width)) {
            let (closure, area) = (faces.list[subface.face].closure, region.arms[subface.ends[0].1].normal.length());
            if let Some([first, second]) = region.shares(faces, subface) {
                (row[number], row[count + subface.ends[0].0], row[count + subface.ends[1].0]) = (1.0, -second, -first);
                continue;
            }
            let sides = match closure {
                Closure::Inner => 2,
                Closure::Pressure(_) => 0,
                _ => 1,
            };
            for &(corner, arm) in &subface.ends[..sides] {
                for (&conductance, other) in
                    self.conductances[self.rows[arm]..].iter().zip(region.corners[corner].arms.clone())
                {
                    row[region.arm_subfaces[other]] += conductance;
                    row[count + corner] -= conductance;
                }
            }
            let [own, given] = match closure {
                Closure::Pressure(_) => [1.0, -1.0],
                Closure::Inflow(_) => [0.0, -area],
                Closure::Leak { conductance, .. } => [conductance * area, -conductance * area],
                Closure::Inner | Closure::Closed | Closure::Open => [0.0; 2],
            };
            row[number] += own;
            if subface.datum.is_some() {
                row[datum] = given;
                datum += 1;
            }
            let scale = row[..count].iter().fold(0.0, |largest, entry| entry.abs().max(largest)).recip();
            row.iter_mut().for_each(|entry| *entry *= scale);
        }
    }
}

/// Gauss and Jordan's elimination of the first `count` columns. These systems are too small for a library to pay.
fn eliminate(system: &mut [f64], count: usize, width: usize) -> bool {
    for column in 0..count {
        let size = |&row: &usize| system[row * width + column].abs();
        let best = (column..count).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(column);
        if size(&best).is_nan() || size(&best) < 1e-13 {
            return false;
        }
        (column..width).for_each(|entry| system.swap(column * width + entry, best * width + entry));
        let (before, rest) = system.split_at_mut(column * width);
        let (pivot, after) = rest.split_at_mut(width);
        let (scale, pivot) = (pivot[column].recip(), &mut pivot[column..]);
        pivot.iter_mut().for_each(|entry| *entry *= scale);
        for row in before.chunks_mut(width).chain(after.chunks_mut(width)).filter(|row| row[column] != 0.0) {
            let factor = row[column];
            crate::base::slices::add_multiple(&mut row[column..], -factor, pivot);
        }
    }
    true
}
