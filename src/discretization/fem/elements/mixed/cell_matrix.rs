//! The matrix A of a mixed element, which gives its outflows from the drops of potential between its centre and its sides.
//!
//! A is the inverse of the mass matrix `∫ w_i·K⁻¹ v_j` of the Raviart-Thomas functions v_j, each of which has one unit of outflow
//! through one side. The methods differ in the test functions w_i and in the quadrature:
//!
//! | method | test functions | quadrature |
//! |---|---|---|
//! | Raviart-Thomas | v_i | degree 2 on a simplex, Gauss on a brick |
//! | control-volume | constant on the half of a brick next to the side | Gauss on each half |
//! | support-operator | v_i | at the corners |
//!
//! The expanded method inverts nothing. It integrates K between one-sided gradients, at the corners.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::base::tensor::Tensor;
use crate::base::vector::{Vector, axes};
use crate::discretization::Mixed;
use crate::mesh::{Cell, Mesh, MeshSource, Shape, simplex};

/// For the corner of a brick whose bits are its reference coordinates, its place among the nodes of the cell.
const CORNER_BY_BITS: [usize; 8] = [0, 1, 3, 2, 4, 5, 7, 6];

/// A [m³], row by row. The cell must be a simplex or a brick.
pub(crate) fn cell_matrix(method: Mixed, mesh: &Mesh, cell: &Cell, permeability: &Tensor) -> Vec<f64> {
    let integrals = match cell.shape {
        Shape::Triangle | Shape::Tetrahedron => simplex_integrals(method, mesh, cell, permeability),
        _ => brick_integrals(method, mesh, cell, permeability),
    };
    let matrix = if method == Mixed::Expanded { integrals } else { integrals.partial_piv_lu().inverse() };
    let thickness = mesh.thickness(mesh.cell_geometry(cell).centre);
    matrix.row_iter().flat_map(|row| row.iter().map(move |entry| entry * thickness)).collect()
}

/// The mass matrix of a triangle or a tetrahedron.
fn simplex_integrals(method: Mixed, mesh: &Mesh, cell: &Cell, permeability: &Tensor) -> Mat<f64> {
    let corners: Vec<Vector> = cell.nodes().iter().map(|&node| mesh.point(node)).collect();
    let count = corners.len();
    let dimension = (count - 1) as f64;
    let centre = Vector::mean(corners.iter().copied());
    let faces: Vec<_> = (0..count).map(|side| mesh.face_geometry(cell, side)).collect();
    let volume = faces.iter().map(|face| face.normal.dot(face.centre - centre)).sum::<f64>() / dimension;

    // Both quadrature rules have one point on the way from the centre to each corner, at this fraction of the way.
    let [near, far, ..] = simplex::degree_two_points(count)[0];
    let fraction = if method == Mixed::SupportOperator { 1.0 } else { near - far };
    let raviart_thomas = |side: usize, corner: Vector| {
        ((corner - centre) * (fraction / dimension) + faces[side].centre - centre) / volume
    };
    Mat::from_fn(count, count, |row, column| {
        let integrand =
            |&corner: &Vector| raviart_thomas(row, corner).dot(permeability.solve(raviart_thomas(column, corner)));
        volume / count as f64 * corners.iter().map(integrand).sum::<f64>()
    })
}

/// The mass matrix of a brick, or for the expanded method A itself. The integrals are taken on the unit cube, whose sides `2 k` and
/// `2 k + 1` lie at 0 and 1 of its axis k.
fn brick_integrals(method: Mixed, mesh: &Mesh, cell: &Cell, permeability: &Tensor) -> Mat<f64> {
    let abscissae = if matches!(method, Mixed::SupportOperator | Mixed::Expanded) {
        vec![0.0, 1.0]
    } else {
        // Gauss's rule with two points on each half.
        let offset = 48f64.sqrt().recip();
        vec![0.25 - offset, 0.25 + offset, 0.75 - offset, 0.75 + offset]
    };
    let point_count = abscissae.len().pow(mesh.dimension as u32);
    let side_count = 2 * mesh.dimension;
    let axis_of = |side: usize| axes(mesh.dimension)[side / 2];
    let mut matrix = Mat::zeros(side_count, side_count);
    for point in 0..point_count {
        let reference = [0, 1, 2].map(|axis| abscissae[point / abscissae.len().pow(axis) % abscissae.len()]);
        let jacobian = reference_jacobian(mesh, cell, reference);
        let determinant = jacobian.determinant().abs();
        let tangents = jacobian.0;
        let gradients = jacobian.dual_basis();
        // The one component that the function of a side has on the unit cube.
        let raviart_thomas = |side: usize| reference[side / 2] - f64::from(side.is_multiple_of(2));
        for row in 0..side_count {
            let test = if method == Mixed::ControlVolume { raviart_thomas(row).round() } else { raviart_thomas(row) };
            for column in 0..side_count {
                let i = axis_of(row);
                let j = axis_of(column);
                let coefficient = if method == Mixed::Expanded {
                    // Each one-sided gradient spans half the cell, which gives a factor of 2.
                    4.0 * determinant * gradients[i].dot(permeability.times(gradients[j]))
                } else {
                    tangents[i].dot(permeability.solve(tangents[j])) / determinant
                };
                matrix[(row, column)] += test * coefficient * raviart_thomas(column) / point_count as f64;
            }
        }
    }
    matrix
}

/// The Jacobian of the map from the unit cube to a brick, at a `reference` point. The rows of the axes that the mesh spans are the
/// derivatives of the position by the reference coordinates. The other rows are unit vectors.
fn reference_jacobian(mesh: &Mesh, cell: &Cell, reference: [f64; 3]) -> Tensor {
    let dimension = mesh.dimension;
    let position = |corner: usize| mesh.point(cell.nodes()[CORNER_BY_BITS[corner]]);
    let is_upper = |corner: usize, direction: usize| corner >> direction & 1 == 1;
    let mut jacobian = Tensor::isotropic(1.0);
    for (direction, &axis) in axes(dimension).iter().enumerate() {
        // The derivative interpolates between the edges of this direction.
        let mut tangent = Vector::ZERO;
        for start in (0..1 << dimension).filter(|&corner| !is_upper(corner, direction)) {
            let across = (0..dimension).filter(|&other| other != direction);
            let factors =
                across.map(|other| if is_upper(start, other) { reference[other] } else { 1.0 - reference[other] });
            let end = start | 1 << direction;
            tangent += (position(end) - position(start)) * factors.product::<f64>();
        }
        jacobian.0[axis] = tangent;
    }
    jacobian
}
