//! The L-method: a subface takes its flux from one of its two cells and that cell's neighbours at the corner.
//!
//! The potential is linear in each of them, and it and the flux are continuous on the whole of the faces between. So the
//! gradient g in the middle cell c obeys, for each neighbour j beyond a face with the normal n and the point v,
//!
//! ```text
//! r·g = φ_j − φ_c,     r = x_j − x_c + n·(x_j − v) / (n·K_j n) (K_c − K_j) n
//! ```

use super::corner::dual;
use super::region::Region;
use super::{Closure, Faces, Term, Terms, add};
use crate::base::vector::Vector;

/// Two candidates whose weights differ by less than this share tie, and that of the lower-numbered cell is taken.
const TIE: f64 = 1e-9;

/// False unless every subface has a candidate.
pub(super) fn solve(faces: &Faces, region: &mut Region) -> bool {
    let gradients: Vec<_> = (0..region.corners.len()).map(|corner| gradient(faces, region, corner)).collect();
    for (subface, flux) in region.subfaces.iter().zip(&mut region.fluxes) {
        let candidates = [0, 1].map(|end| {
            let ((corner, arm), mut terms) = (subface.ends[end], Terms::new());
            let conormal = faces.conduction.cells[region.corners[corner].cell].1.times(region.arms[arm].normal);
            let outwards = if corner == subface.ends[0].0 { 1.0 } else { -1.0 };
            gradients[corner]
                .as_ref()?
                .iter()
                .for_each(|&(term, derivative)| add(&mut terms, term, -outwards * conormal.dot(derivative)));
            Some(terms)
        });
        // The middle cell comes first. The less its weight, the less the others must make up for.
        *flux = match candidates {
            [Some(first), Some(second)] if second[0].1.abs() < (1.0 - TIE) * first[0].1.abs() => second,
            [Some(only), _] | [None, Some(only)] => only,
            [None, None] => return false,
        };
    }
    true
}

/// What each term adds to that in a cell.
fn gradient(faces: &Faces, region: &Region, corner: usize) -> Option<Vec<(Term, Vector)>> {
    let (cell, arms) = (region.corners[corner].cell, region.corners[corner].arms.clone());
    let (site, permeability) = &faces.conduction.cells[cell];
    // Each is r, what stands on the right, and whether the potential of the cell is taken from that.
    let equation = |arm: usize| {
        let subface = &region.subfaces[region.arm_subfaces[arm]];
        let (face, normal) = (&faces.list[subface.face], region.arms[arm].normal / region.arms[arm].normal.length());
        match face.closure {
            Closure::Inner => {
                let other = face.cells[usize::from(face.cells[0] as usize == cell)];
                let (beyond, theirs) = &faces.conduction.cells[other as usize];
                let depth = normal.dot(beyond.point - face.geometry.centre) / normal.dot(theirs.times(normal));
                (
                    beyond.point - site.point + (permeability.times(normal) - theirs.times(normal)) * depth,
                    Some(Term::Cell(other)),
                    true,
                )
            }
            Closure::Pressure(_) => (region.arms[arm].way, subface.datum, true),
            Closure::Leak { conductance, .. } => {
                (region.arms[arm].way + permeability.times(normal) / conductance, subface.datum, true)
            }
            Closure::Closed | Closure::Inflow(_) | Closure::Open => (permeability.times(normal), subface.datum, false),
        }
    };
    let equations: Vec<_> = arms.map(equation).collect();
    let derivatives = dual(equations.iter().map(|equation| equation.0))
        .filter(|_| equations.len() == faces.conduction.problem.dimension)?;
    let mut terms = vec![(Term::Cell(cell as u32), Vector::ZERO)];
    for ((_, term, is_difference), derivative) in equations.into_iter().zip(derivatives) {
        terms[0].1 += derivative * -f64::from(is_difference);
        terms.extend(term.map(|term| (term, derivative)));
    }
    Some(terms)
}
