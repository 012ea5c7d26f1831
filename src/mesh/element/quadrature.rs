//! Quadrature rules on the unit interval and on simplices.

/// What a quadrature rule is to integrate, which decides its order.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum QuadratureRule {
    /// Exact for the product of two basis functions.
    Products,
    /// For given data, such as sources. The gradients of the basis may be left out.
    Loads,
    /// For nonlinear laws in a brick, with one more point along each axis than products need.
    Laws,
    /// For the square of an error. The nodes are visited too, with weight zero, for the sake of the maximum norm.
    Errors,
}

/// The points and weights of the Gauss-Legendre rule on the interval from 0 to 1, with two to four points.
pub(super) fn gauss_legendre(count: usize) -> Vec<(f64, f64)> {
    let symmetric_pair = |offset: f64, weight: f64| [(0.5 - offset, weight), (0.5 + offset, weight)];
    match count {
        2 => symmetric_pair(12f64.sqrt().recip(), 0.5).into(),
        3 => {
            let [left, right] = symmetric_pair(0.15f64.sqrt(), 5.0 / 18.0);
            vec![left, right, (0.5, 4.0 / 9.0)]
        }
        _ => {
            let inner = symmetric_pair(((3.0 - 2.0 * 1.2f64.sqrt()) / 7.0).sqrt() / 2.0, (18.0 + 30f64.sqrt()) / 72.0);
            let outer = symmetric_pair(((3.0 + 2.0 * 1.2f64.sqrt()) / 7.0).sqrt() / 2.0, (18.0 - 30f64.sqrt()) / 72.0);
            [inner, outer].concat()
        }
    }
}

/// The barycentric coordinates of the rule of degree 2 on a simplex with `count` corners. It has `count` interior
/// points of equal weight, one near each corner.
pub(crate) fn degree_two_points(count: usize) -> [[f64; 4]; 4] {
    let far = (1.0 - (count as f64 + 1.0).sqrt().recip()) / count as f64;
    let coordinate = |point, corner| {
        if corner >= count {
            0.0
        } else if corner == point {
            1.0 - far * (count - 1) as f64
        } else {
            far
        }
    };
    std::array::from_fn(|point| std::array::from_fn(|corner| coordinate(point, corner)))
}

/// The barycentric coordinates and the weights of a collapsed product of Gauss rules on a simplex with `count` corners.
/// It integrates the square of a quadratic exactly, and its weights sum to one.
pub(super) fn collapsed_gauss(count: usize) -> Vec<([f64; 4], f64)> {
    let line_rule = gauss_legendre(4);
    let mut points = vec![([1.0, 0.0, 0.0, 0.0], 1.0)];
    // Each further corner is the apex of a cone over the simplex so far, whose rule is shrunk towards that apex.
    for apex in 1..count {
        let mut cone_points = Vec::with_capacity(points.len() * line_rule.len());
        for (base_coordinates, base_weight) in points {
            for &(scale, line_weight) in &line_rule {
                let mut coordinates = base_coordinates.map(|coordinate| coordinate * scale);
                coordinates[apex] = 1.0 - scale;
                let weight = base_weight * line_weight * apex as f64 * scale.powi(apex as i32 - 1);
                cone_points.push((coordinates, weight));
            }
        }
        points = cone_points;
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mean of λⁿ over a simplex with c corners is n! (c − 1)! / (n + c − 1)!.
    #[test]
    fn the_rules_integrate_powers_of_barycentric_coordinates() {
        let mean = |power: i32, count: usize| {
            (1..=power).map(|k| f64::from(k) / (f64::from(k) + count as f64 - 1.0)).product::<f64>()
        };
        for count in 1..=4 {
            for corner in 0..count {
                let inner: f64 = degree_two_points(count)[..count].iter().map(|point| point[corner].powi(2)).sum();
                assert!((inner / count as f64 - mean(2, count)).abs() < 1e-15);
                let fine: f64 =
                    collapsed_gauss(count).iter().map(|(point, weight)| weight * point[corner].powi(4)).sum();
                assert!((fine - mean(4, count)).abs() < 1e-15);
            }
        }
    }
}
