//! Saturated flow of a liquid or a gas, and well tests.

use std::f64::consts::PI;

use crate::support::{Job, Outcome, VADOSE, assert_close, launch};

/// Gas flows through a core from 10 to 1 MPa above the atmosphere.
const CORE: &str = "
    units.pressure = 'MPa'
    gravity = false
    model = [{ type = 'single-phase' }]
    mesh.box = { size = [1], cells = [200] }
    fluid.wetting = { density = 1, viscosity = 2e-5, compressibility = 'ideal-gas' }
    material = [{ porosity = 0.2, permeability = 1e-15 }]
    initial = [{ pressure = 1 }]
    boundary = [{ on = 'bottom', type = 'pressure', value = 10 }, { on = 'top', type = 'pressure', value = 1 }]
    time.steady = true";

/// The flux is the permeability times the gradient of the pseudo-pressure `∫ p / (μ z) dp`, over the standard pressure.
#[test]
fn a_gas_flows_down_its_pseudo_pressure() {
    let standard_pressure = 101_325.0;
    let [high, low] = [10e6, 1e6].map(|pressure: f64| pressure + 101_325.0);
    let ideal_gas_flux = 1e-15 / 2e-5 * (high * high - low * low) / (2.0 * standard_pressure);
    assert_close(&[Job::written(CORE).on(2).run().total("water_inflow:bottom") / ideal_gas_flux], &[1.0], 1e-6);
    // With μ z in proportion to the absolute pressure, the pseudo-pressure is linear.
    let real_gas =
        "fluid.wetting={ density = 1, z_factor = 'sqrt(1 + p/0.101325)', viscosity = '2e-5*sqrt(1 + p/0.101325)' }";
    let flux = Job::written(CORE).set(&[real_gas]).on(2).run().total("water_inflow:bottom");
    assert_close(&[flux / (1e-15 / 2e-5 * 9e6)], &[1.0], 1e-6);
}

/// Theis (1935) with an image well 600 m away: after two days, `E₁(r² S / 4Tt)` is 17.50 at the wall and
/// 1.127 for the image.
#[test]
fn the_pumping_test_follows_theis_and_its_report_has_the_diagnostic_plot() {
    let run = Job::shipped("pumping-test").on(3).run();
    let rows = run.table("wells.csv");
    let at_stop = rows.iter().find(|row| row["time"].parse() == Ok(2.0)).unwrap();
    let drawdown = 30.0 - at_stop["pressure"].parse::<f64>().unwrap() / 9.81;
    let skin = 1.0;
    let theis_drawdown = 1000.0 / (800.0 * PI) * (17.503 + 2.0 * skin + 1.127);
    assert_close(&[drawdown / theis_drawdown], &[1.0], 0.01);
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    let report = Outcome::of(launch(VADOSE, 1).args(["report", "out"]), run.scratch);
    assert!(std::fs::read_to_string(report.folder().join("report.html")).unwrap().contains("Well tests"));
}

#[test]
fn steps_grow_anew_from_each_change_of_rate() {
    let run = Job::shipped("pumping-test").set(&["time={ end = 4, step = 0.25, growth = 2 }", "output={}"]).run();
    let times: Vec<f64> = run.table("balance.csv").iter().map(|row| row["time"].parse().unwrap()).collect();
    // A step is stretched to avoid a sliver.
    assert_close(&times, &[0.0, 0.25, 0.75, 2.0, 2.25, 2.75, 4.0], 1e-12);
}
