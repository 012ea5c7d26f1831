//! Galerkin's integrals over the elements.

use std::array;

use super::elements::{Elements, Integrals};
use crate::base::slices::dot;
use crate::base::vector::Vector;
use crate::discretization::common::balances::Balances;
use crate::discretization::common::points::Points;
use crate::mesh::simplex;
use crate::physics::{Dual, FluxCoefficients, WETTING};

/// `storage` gets the water that each node stores per pascal.
pub(super) fn assemble<const N: usize>(
    elements: &Elements<N>,
    integrals: &Integrals<N>,
    points: &Points<N>,
    step: f64,
    balances: &mut Balances<N>,
    storage: &mut [f64],
) {
    let assemble = if elements.point_nodes.is_empty() {
        [simplices::<N, 2>, simplices::<N, 3>, simplices::<N, 4>][elements.width - 2]
    } else {
        bricks
    };
    assemble(elements, integrals, points, step, balances, storage);
}

/// With `C` corners.
fn simplices<const N: usize, const C: usize>(
    elements: &Elements<N>,
    integrals: &Integrals<N>,
    points: &Points<N>,
    step: f64,
    balances: &mut Balances<N>,
    storage: &mut [f64],
) {
    // The basis function of a corner is `far` at every point, and `far + extra` at the point nearest to it.
    let [near, far, ..] = simplex::degree_two_points(C)[0];
    let (extra, share) = (near - far, (C as f64).recip());
    let sum = |values: &[Dual<N>; C]| values.iter().fold(Dual::default(), |sum, &value| sum + value);
    for (element, part) in elements.parts.iter().enumerate() {
        let nodes: [usize; C] = array::from_fn(|corner| part.nodes()[corner] as usize);
        let inner: [usize; C] = array::from_fn(|corner| elements.points_of(element)[corner] as usize);
        let (entries, blocks) = (
            &integrals.stiffness.as_chunks::<C>().0[C * element..][..C],
            &integrals.blocks.as_chunks::<C>().0[C * element..][..C],
        );
        let falls = &integrals.falls.as_chunks::<C>().0[element];
        for phase in 0..N {
            let gains = inner.map(|point| points.gain(point, phase) * (share * part.size()));
            let mobilities = inner.map(|point| points.phases[point][phase].mobility * (share * step));
            let pressures = nodes.map(|node| points.phases[node][phase].pressure);
            let (gain, mobility, fluid) = (sum(&gains), sum(&mobilities), points.problem.fluids[phase]);
            let density = fluid.density * fluid.compression(share * sum(&pressures).value).value;
            let potentials: [f64; C] = array::from_fn(|j| pressures[j].value - pressures[0].value - density * falls[j]);
            for (i, &node) in nodes.iter().enumerate() {
                let (row, drive) = (N * node + phase, dot(&entries[i], &potentials));
                let gained = gain * far + gains[i] * extra;
                balances.system.right_side[row] -= gained.value + mobility.value * drive;
                for j in 0..C {
                    let stored =
                        (gained + gains[j] * extra) * far + gains[i] * if i == j { extra * extra } else { 0.0 };
                    let carried = (mobility * far + mobilities[j] * extra) * drive;
                    let conducted = pressures[j] * (mobility.value * entries[i][j]);
                    blocks[i][j].add(&mut balances.system.matrix, row, (stored + carried + conducted).derivatives);
                }
                let conductance = mobility.value * entries[i][i];
                balances.coefficients[node][phase] +=
                    FluxCoefficients { conductance, outflow: share * step * drive.max(0.0) };
                storage[node] += if phase == WETTING { gained.derivatives[0] } else { 0.0 };
            }
        }
    }
}

/// Contents and mobilities are interpolated from their values at the nodes, as the pressures are.
fn bricks<const N: usize>(
    elements: &Elements<N>,
    integrals: &Integrals<N>,
    points: &Points<N>,
    step: f64,
    balances: &mut Balances<N>,
    storage: &mut [f64],
) {
    let (width, problem) = (elements.width, &*points.problem);
    let (mut derivatives, mut conormals, mut ends) =
        (vec![Dual::<N>::default(); width * width], vec![Vector::ZERO; width], Vec::new());
    for ((element, cell), phase) in
        elements.cells.iter().enumerate().flat_map(|cell| (0..N).map(move |phase| (cell, phase)))
    {
        let nodes = elements.parts[element].nodes();
        ends.clear();
        ends.extend(
            elements
                .points_of(element)
                .iter()
                .map(|&point| (points.phases[point as usize][phase], points.gain(point as usize, phase))),
        );
        derivatives.fill(Dual::default());
        for gauss in width * element..width * (element + 1) {
            let (weight, basis) =
                (integrals.weights[gauss], &integrals.for_each_quadrature_point[width * gauss..][..width]);
            let (mut pressure, mut mobility, mut gain, mut gradient) = (0.0, 0.0, 0.0, Vector::ZERO);
            for ((&(value, derivative), (state, gained)), conormal) in basis.iter().zip(&ends).zip(&mut conormals) {
                (pressure, mobility, gain) = (
                    pressure + value * state.pressure.value,
                    mobility + value * state.mobility.value,
                    gain + value * gained.value,
                );
                gradient += derivative * (state.pressure.value - ends[0].0.pressure.value);
                *conormal = cell.permeability.times(derivative) * (step * weight);
            }
            // A parabola through positive values can dip below zero.
            let (follows, mobility, fluid) = (f64::from(mobility >= 0.0), mobility.max(0.0), problem.fluids[phase]);
            gradient += problem.gravity * -(fluid.density * fluid.compression(pressure).value);
            for (i, &node) in nodes.iter().enumerate() {
                let (node, mass, drive) = (node as usize, weight * basis[i].0, conormals[i].dot(gradient));
                balances.system.right_side[N * node + phase] -= mass * gain + mobility * drive;
                for ((sum, &(value, derivative)), (state, gained)) in
                    derivatives[width * i..].iter_mut().zip(basis).zip(&ends)
                {
                    *sum = *sum
                        + *gained * (mass * value)
                        + state.mobility * (follows * value * drive)
                        + state.pressure * (mobility * conormals[i].dot(derivative));
                }
                balances.coefficients[node][phase] += FluxCoefficients {
                    conductance: mobility * conormals[i].dot(basis[i].1),
                    outflow: (basis[i].0 * drive).max(0.0),
                };
                storage[node] += if phase == WETTING { mass * ends[i].1.derivatives[0] } else { 0.0 };
            }
        }
        for (index, (block, sum)) in integrals.blocks[width * width * element..].iter().zip(&derivatives).enumerate() {
            block.add(&mut balances.system.matrix, N * nodes[index / width] as usize + phase, sum.derivatives);
        }
    }
}
