//! The laws of soils against finite differences, their limits, their plain formulas and published values.

use super::*;
use crate::base::expression::Curve;

fn with_customary_permeability(retention: Retention) -> Soil {
    Soil::new(retention.clone(), retention.customary_permeability().unwrap())
}

fn van_genuchten(alpha: f64, n: f64) -> Retention {
    Retention::VanGenuchten { alpha, n, air_entry: 0.0 }
}

/// A soil for each law, and for the extremes of its parameters.
fn soils() -> Vec<Soil> {
    let mut soils: Vec<_> =
        [1.001, 1.09, 1.56, 2.0, 2.68, 8.0].map(|n| with_customary_permeability(van_genuchten(4e-4, n))).into();
    soils.extend(
        [0.2, 2.0].map(|lambda| with_customary_permeability(Retention::BrooksCorey { entry_pressure: 2e3, lambda })),
    );
    soils.push(with_customary_permeability(Retention::Gardner { alpha: 3e-4 }));
    soils.push(Soil::new(soils[8].retention.clone(), RelativePermeability::Mualem { m: 0.6, connectivity: 0.5 }));
    soils.push(Soil::new(Retention::None, RelativePermeability::Power { wetting: 2.0, nonwetting: 0.5 }));
    let curve = |text, variable, unit| Curve::parse(text, variable, unit).unwrap();
    let retention = CustomRetention::of_formula(curve("(1 + pc^2)^(-1/2)", "pc", 1e3)).unwrap();
    let permeability =
        PermeabilityFormulas::new([curve("s^3", "s", 1.0), curve("1 - sqrt(s)", "s", 1.0)], true).unwrap();
    soils.push(Soil::new(Retention::Given(retention.into()), RelativePermeability::Formula(permeability.into())));
    soils.push(with_customary_permeability(Retention::VanGenuchten { alpha: 1e-4, n: 1.09, air_entry: 200.0 }));
    soils.push(Soil::new(van_genuchten(4e-4, 1.5), RelativePermeability::MualemOfRetention { connectivity: -1.5 }));
    soils.extend([0.6, 2.5].map(|sigma| with_customary_permeability(Retention::Kosugi { median: 4e3, sigma })));
    soils.push(Soil::new(
        Retention::Haverkamp { half: 3.7e3, beta: 3.96 },
        RelativePermeability::Haverkamp { half: 1.9e3, gamma: 4.74 },
    ));
    let points = RetentionPoints::new(&[[100.0, 1.0], [1e3, 0.9], [3e3, 0.5], [1e4, 0.1]]);
    let wetting = Spline::new(&[[0.0, 0.0], [0.3, 0.01], [0.8, 0.3], [1.0, 1.0]]);
    let retention = Retention::Given(CustomRetention::new(RetentionForm::Points(points)).unwrap().into());
    soils.push(Soil::new(retention, RelativePermeability::Points { wetting, nonwetting: None }));
    soils
}

/// Se, k_w and k_n.
fn laws(soil: &Soil, wetness: f64) -> [ValueAndDerivative; 3] {
    let state = soil.at(wetness);
    [state.effective_saturation, state.relative_permeability[0], state.relative_permeability[1]]
}

#[test]
fn derivatives_match_finite_differences() {
    for soil in soils() {
        for wetness in [-30.0, -700.0, -2100.0, -6e3, -4e4] {
            let step = -1e-5 * wetness;
            for law in 0..3 {
                let difference = laws(&soil, wetness + step)[law].value - laws(&soil, wetness - step)[law].value;
                let change = 2.0 * step * laws(&soil, wetness)[law].derivative;
                assert!((difference - change).abs() <= 1e-6 * change.abs() + 1e-15, "{soil:?}, law {law} at {wetness}");
            }
        }
    }
}

#[test]
fn laws_are_bounded_and_monotone_from_saturated_to_dry() {
    for soil in soils() {
        let mut wetter = laws(&soil, 1e5);
        assert_eq!(wetter, [1.0, 1.0, 0.0].map(ValueAndDerivative::constant), "{soil:?}");
        for wetness in (-3200..3000).map(|tenths| -(10f64.powf(f64::from(tenths) / 10.0))) {
            let drier = laws(&soil, wetness);
            for (law, sign) in [(0, 1.0), (1, 1.0), (2, -1.0)] {
                let ValueAndDerivative { value, derivative } = drier[law];
                assert!((0.0..=1.0).contains(&value) && derivative.is_finite(), "{soil:?}, law {law} at {wetness}");
                assert!(
                    sign * derivative >= 0.0 && sign * (wetter[law].value - value) >= -1e-15,
                    "{soil:?} at {wetness}"
                );
            }
            wetter = drier;
        }
        assert!(wetter[1].value < 1e-100, "{soil:?}");
    }
}

#[test]
fn van_genuchten_agrees_with_its_formulas_in_the_saturation() {
    for n in [1.31, 2.0, 4.0] {
        let soil = with_customary_permeability(van_genuchten(1e-3, n));
        for pressure in [300.0, 1000.0, 5000.0] {
            let saturation = (1.0 + f64::powf(1e-3 * pressure, n)).powf(1.0 / n - 1.0);
            let mualem = RelativePermeability::Mualem { m: 1.0 - 1.0 / n, connectivity: 0.5 };
            let [wetting, nonwetting] = mualem.at(ValueAndDerivative::constant(saturation), pressure);
            for (ours, plain) in laws(&soil, -pressure).iter().zip([saturation, wetting.value, nonwetting.value]) {
                assert!((ours.value / plain - 1.0).abs() < 1e-11);
            }
        }
    }
}

#[test]
fn van_genuchten_follows_its_asymptotes_where_the_plain_formulas_cancel() {
    let n = 1.05;
    let m = 1.0 - 1.0 / n;
    let soil = with_customary_permeability(van_genuchten(1.0, n));
    let nearly_saturated = (1.0 - f64::powf(1e-20, n - 1.0)).powi(2);
    assert!((laws(&soil, -1e-20)[1].value / nearly_saturated - 1.0).abs() < 1e-12);
    let dry = m * m * f64::powf(1e20, -n * (2.0 + m / 2.0));
    assert!((laws(&soil, -1e20)[1].value / dry - 1.0).abs() < 1e-12);
}

#[test]
fn mualem_has_the_values_of_a_separate_code() {
    let soil = with_customary_permeability(van_genuchten(2e-6, 2.0));
    let [wetting, nonwetting] = soil.at(soil.retention.wetness(0.5)).relative_permeability;
    assert!((wetting.value - 0.012692).abs() < 1e-6 && (nonwetting.value - 0.530330).abs() < 1e-6);
}

#[test]
fn largest_moisture_capacities_match_stokke_2023() {
    for (water_content_range, alpha, n, published) in
        [(0.394, 0.551, 2.9, 0.136), (0.394, 0.95, 2.9, 0.2341), (0.265, 0.423, 2.06, 0.04501)]
    {
        let (_, derivative) = van_genuchten(alpha, n).steepest();
        assert!((water_content_range * derivative / published - 1.0).abs() < 2e-3);
    }
}

#[test]
fn wetness_inverts_the_saturation() {
    for soil in &soils()[1..] {
        for saturation in [0.4, 0.9, 1.0 - 1e-9, 1.0] {
            let found = soil.at(soil.retention.wetness(saturation)).effective_saturation.value;
            assert!((found - saturation).abs() < 1e-13, "{soil:?} at {saturation}");
        }
        assert!(soil.retention.wetness(0.0).is_finite());
    }
}

#[test]
fn tables_keep_their_tolerance_and_cover_the_usual_suctions() {
    for soil in soils() {
        let mut tabulated = 0;
        for step in 0..20_000 {
            let wetness = soil.retention.saturation_wetness() - 1e-2 * 1.0011f64.powi(step);
            let SoilState { effective_saturation, relative_permeability: [wetting, nonwetting] } =
                soil.exact_at(wetness);
            let exact = [effective_saturation, wetting, nonwetting];
            tabulated += usize::from(laws(&soil, wetness) != exact);
            for (found, exact) in laws(&soil, wetness).into_iter().zip(exact) {
                // The laws themselves feel the last digit of the saturation.
                let rounding = (f64::EPSILON * exact.derivative / effective_saturation.derivative).abs().max(0.0);
                assert!(
                    (found.value - exact.value).abs() <= 1e-11 * exact.value + rounding,
                    "{:?} at {wetness}",
                    soil.retention
                );
                assert!(
                    (found.derivative - exact.derivative).abs() <= 1e-6 * exact.derivative.abs(),
                    "{:?} at {wetness}",
                    soil.retention
                );
            }
        }
        assert!(tabulated > 2000, "{:?}: {tabulated}", soil.retention);
    }
}

/// `k_w = Seˡ (∫ dSe / p_c over the filled pores / the same over all)²`, by the midpoint rule in `ln p_c`.
#[test]
fn closed_forms_are_the_integral_of_mualem() {
    for retention in [
        Retention::VanGenuchten { alpha: 1e-4, n: 1.2, air_entry: 200.0 },
        Retention::Kosugi { median: 4e3, sigma: 1.5 },
    ] {
        let soil = Soil::new(retention, RelativePermeability::MualemOfRetention { connectivity: 1.3 });
        let integral = |from: f64| {
            (0..40_000)
                .map(|step| 1e-3 * laws(&soil, -from * (1e-3 * (f64::from(step) + 0.5)).exp())[0].derivative)
                .sum::<f64>()
        };
        for pressure in [300.0, 5e3, 1e5] {
            let [saturation, wetting, _] = laws(&soil, -pressure);
            let expected = saturation.value.powf(1.3)
                * (integral(pressure) / integral((-soil.retention.saturation_wetness()).max(1e-4))).powi(2);
            assert!((wetting.value / expected - 1.0).abs() < 1e-5, "{:?} at {pressure}", soil.retention);
        }
    }
}
