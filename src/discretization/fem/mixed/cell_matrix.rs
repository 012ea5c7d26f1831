//! The matrix A of a mixed element, which gives its outflows from the drops of potential between its inside and its sides.
//!
//! Its inverse is `∫ w·K⁻¹ v` for the Raviart-Thomas functions v, each with one unit of outflow through one side. The methods
//! differ in the test functions w and the quadrature. The expanded one integrates K instead, between one-sided gradients.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::base::tensor::Tensor;
use crate::base::vector::{Vector, axes};
use crate::discretization::Mixed;
use crate::mesh::{Cell, Mesh, MeshSource, Shape, simplex};

/// Row by row. Only for simplices and bricks.
pub(crate) fn cell_matrix(method: Mixed, mesh: &Mesh, cell: &Cell, permeability: &Tensor) -> Vec<f64> {
    let mut matrix = match cell.shape {
        Shape::Triangle | Shape::Tetrahedron => of_simplex(method, mesh, cell, permeability),
        _ => of_brick(method, mesh, cell, permeability),
    };
    if method != Mixed::Expanded {
        matrix = matrix.partial_piv_lu().inverse();
    }
    let thickness = mesh.thickness(mesh.cell_geometry(cell).centre);
    matrix.row_iter().flat_map(|row| row.iter().map(move |entry| entry * thickness)).collect()
}

fn of_simplex(method: Mixed, mesh: &Mesh, cell: &Cell, permeability: &Tensor) -> Mat<f64> {
    let (corners, count) = (Vec::from_iter(cell.nodes().iter().map(|&node| mesh.point(node))), cell.nodes().len());
    let (centre, dimension) = (Vector::mean(corners.iter().copied()), (count - 1) as f64);
    let faces = Vec::from_iter((0..count).map(|side| mesh.face_geometry(cell, side)));
    let volume = faces.iter().map(|face| face.normal.dot(face.centre - centre)).sum::<f64>() / dimension;
    // The points of both rules lie on the ways to the corners.
    let [near, far, ..] = simplex::degree_two_points(count)[0];
    let reach = if method == Mixed::SupportOperator { 1.0 } else { near - far };
    let function =
        |side: usize, corner: Vector| ((corner - centre) * (reach / dimension) + faces[side].centre - centre) / volume;
    Mat::from_fn(count, count, |row, column| {
        volume / count as f64
            * corners
                .iter()
                .map(|&corner| function(row, corner).dot(permeability.solve(function(column, corner))))
                .sum::<f64>()
    })
}

fn of_brick(method: Mixed, mesh: &Mesh, cell: &Cell, permeability: &Tensor) -> Mat<f64> {
    let (dimension, away) = (mesh.dimension, 48f64.sqrt().recip());
    // The second is Gauss's rule on each half.
    let line = if matches!(method, Mixed::SupportOperator | Mixed::Expanded) {
        vec![0.0, 1.0]
    } else {
        vec![0.25 - away, 0.25 + away, 0.75 - away, 0.75 + away]
    };
    let (count, mut matrix) = (line.len().pow(dimension as u32), Mat::zeros(2 * dimension, 2 * dimension));
    for point in 0..count {
        let local = [0, 1, 2].map(|axis| line[point / line.len().pow(axis) % line.len()]);
        let tangents = tangents(mesh, cell, local);
        let (size, duals, row_of) =
            (tangents.determinant().abs(), tangents.dual(), |side: usize| axes(dimension)[side / 2]);
        let function = |side: usize| local[side / 2] - f64::from(side.is_multiple_of(2));
        for (row, column) in (0..2 * dimension).flat_map(|row| (0..2 * dimension).map(move |column| (row, column))) {
            let test = if method == Mixed::ControlVolume { function(row).round() } else { function(row) };
            let tensor = match method {
                Mixed::Expanded => 4.0 * size * duals[row_of(row)].dot(permeability.times(duals[row_of(column)])),
                _ => tangents.0[row_of(row)].dot(permeability.solve(tangents.0[row_of(column)])) / size,
            };
            matrix[(row, column)] += test * tensor * function(column) / count as f64;
        }
    }
    matrix
}

/// The derivatives of the position by the local coordinates, in the rows of the axes that the mesh spans.
fn tangents(mesh: &Mesh, cell: &Cell, local: [f64; 3]) -> Tensor {
    let (mut tangents, spanned) = (Tensor::isotropic(1.0), axes(mesh.dimension));
    let position = |corner: usize| mesh.point(cell.nodes()[[0, 1, 3, 2, 4, 5, 7, 6][corner]]);
    for (along, &axis) in spanned.iter().enumerate() {
        let share = |corner: usize| {
            (0..spanned.len())
                .filter(|&other| other != along)
                .map(|other| if corner >> other & 1 == 1 { local[other] } else { 1.0 - local[other] })
                .product::<f64>()
        };
        let edges = (0..1 << spanned.len()).filter(|corner| corner >> along & 1 == 0);
        tangents.0[axis] = edges
            .fold(Vector::ZERO, |sum, corner| sum + (position(corner | 1 << along) - position(corner)) * share(corner));
    }
    tangents
}
