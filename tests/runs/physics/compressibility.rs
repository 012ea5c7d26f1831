//! Compressible fluids and rock.

use crate::support::{Job, L_SCHEME_LDD, P1, TWO_PHASE, assert_close};

/// A closed, saturated vessel into which a source forces a hundredth of its pore volume.
const VESSEL: &str = "
    gravity = false
    mesh.box = { size = [1], cells = [4] }
    material = [{ porosity = 0.4, conductivity = 1e-3, residual_saturation = 0.1, retention = { law = 'gardner', alpha = 2 } }]
    initial = [{ pressure = 0 }]
    source = [{ value = 4e-3 }]
    time = { end = 1, step = 0.5 }";

#[test]
fn water_and_rock_share_what_is_forced_in() {
    let job = Job::written(VESSEL).set(&["fluid.wetting.compressibility=5e-10", "material.0.compressibility=1.5e-9"]);
    // With x = 5e-10 p, the mass is in proportion to (1 + x)(1 + 3x).
    let pressure = ((16.0f64 + 0.12).sqrt() - 4.0) / 6.0 / 5e-10;
    for job in job.variants() {
        assert_close(&job.run().field("pressure"), &[pressure; 4], 1e-6 * pressure);
    }
}

#[test]
fn trapped_air_follows_boyle() {
    let job = Job::written(VESSEL).set(&[
        TWO_PHASE,
        "fluid.nonwetting.compressibility=ideal-gas",
        "initial.0={ phase = 'nonwetting', pressure = 0, saturation = 0.97 }",
    ]);
    for job in [job.set(&L_SCHEME_LDD), job.set(&[P1]), job] {
        assert_close(&job.run().field("nonwetting_pressure"), &[0.5 * 101_325.0; 4], 1.0);
    }
}

#[test]
fn a_tall_column_of_gas_stays_at_rest() {
    let job = Job::written(VESSEL).set(&[
        "gravity=true",
        "mesh.box={ size = [3000], cells = [100] }",
        TWO_PHASE,
        "fluid.nonwetting.compressibility=ideal-gas",
        "material.0.retention={ law = 'none' }",
        "material.0.relative_permeability={ law = 'power', wetting = 2, nonwetting = 2 }",
        "initial.0={ pressure = 0, saturation = 0.1 }",
        "boundary=[{ on = 'top', phase = 'nonwetting', type = 'pressure', value = 0 }]",
        "source=[]",
        "time={ steady = true }",
    ]);
    let barometric = |cell: u32| 101_325.0 * (1.2 * 9.81 * (2985.0 - 30.0 * f64::from(cell)) / 101_325.0).exp_m1();
    assert_close(&job.run().field("nonwetting_pressure"), &(0..100).map(barometric).collect::<Vec<_>>(), 1.0);
}
