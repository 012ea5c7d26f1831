//! Finite volumes with multi-point flux approximations (MPFA).

use crate::support::{Job, L_SCHEME_LDD, assert_close, assert_contains_all, largest_difference};

const MPFA_O: &str = "solver.discretization=mpfa-o";
const MPFA_L: &str = "solver.discretization=mpfa-l";
const METHODS: [&str; 2] = [MPFA_O, MPFA_L];

// Both conductivity tensors have the eigenvalues 100 and 1.
const TENSOR_2D: &str = "material.0.conductivity=[[64.36, 47.52], [47.52, 36.64]]";
const TENSOR_3D: &str = "material.0.conductivity=[[45, 44, 22], [44, 45, 22], [22, 22, 12]]";

/// Steady saturated flow whose exact head is linear. Each test adds a mesh.
const LINEAR_HEAD: &str = "
    material = [{ soil = 'sand' }]
    exact = [{ pressure_head = '9 + x - 2*z' }]
    initial = [{ pressure_head = 5 }]
    time.steady = true";

/// Rain on tilted sand, with air in its upper part.
const HYBRID: &str = "
    units = { length = 'm', time = 'h' }
    model = [{ type = 'richards' }, { type = 'two-phase', where = 'z > 0.5' }]
    material = [{ soil = 'sandy loam', conductivity = [[0.06436, 0.04752], [0.04752, 0.03664]] }]
    initial = [{ water_table = 0 }]
    boundary = [
        { where = 'z > 0.999 and x < 1', type = 'inflow', value = 0.002 },
        { where = 'z > 0.999 and x > 1', type = 'pressure', phase = 'nonwetting', value = 0 },
        { where = 'z < 0.001', type = 'pressure-head', value = 0 },
    ]
    time = { end = 20, step = 2 }";

fn head_error(job: &Job) -> vadose::ErrorNorms {
    job.run().summary().errors.remove("pressure_head").unwrap()
}

#[test]
fn a_linear_head_is_exact_on_meshes_from_gmsh() {
    let job_2d = Job::written(LINEAR_HEAD).with_mesh("plain-41");
    let job_3d = Job::written(LINEAR_HEAD).with_mesh("mixed-41");
    for job in [job_2d.set(&[TENSOR_2D]), job_3d.set(&[TENSOR_3D])] {
        for method in METHODS {
            assert!(head_error(&job.set(&[method]).on(3)).maximum < 1e-10, "{method}");
            let inflow = job.set(&[method, "boundary=[{ where = 'z < 0.001', type = 'inflow', value = 'exact' }]"]);
            assert!(head_error(&inflow).maximum < 1e-10, "{method}");
        }
    }
    // Two-point fluxes, the default, are not exact here.
    assert!(head_error(&job_2d.set(&[TENSOR_2D])).maximum > 0.01);
}

#[test]
fn a_smooth_head_has_second_order_on_rough_simplices() {
    let job = Job::written(LINEAR_HEAD).set(&[
        MPFA_O,
        "model=[{ type = 'single-phase' }]",
        "material=[{ porosity = 0.3 }]",
        "exact.0.pressure_head=sin(pi*x)*cos(y)*sin(pi*z)",
    ]);
    for (tensor, dimension, coarse_cells) in [(TENSOR_2D, 2, 16), (TENSOR_3D, 3, 7)] {
        let [coarse, fine] = [coarse_cells, 2 * coarse_cells].map(|cells| {
            let mesh = format!(
                "mesh.box={{ size = {:?}, cells = {:?}, perturbation = 0.1, split = 'simplices' }}",
                vec![1; dimension],
                vec![cells; dimension]
            );
            head_error(&job.set(&[tensor, &mesh])).l2
        });
        assert!((coarse / fine).log2() > 1.8, "{dimension}D: {coarse} {fine}");
    }
}

#[test]
fn a_hybrid_case_does_not_depend_on_ranks_or_coupling() {
    for method in METHODS {
        let job = Job::written(HYBRID).with_mesh("plain-41").set(&[method]);
        let expected = job.run().field("pressure_head");
        for other in [job.on(3), job.on(8), job.set(&["solver.coupling=ldd", "solver.max_iterations=2000"])] {
            assert_close(&other.run().field("pressure_head"), &expected, 1e-5);
        }
        let two_point = job.set(&["solver.discretization=tpfa"]).run().field("pressure_head");
        assert!(largest_difference(&two_point, &expected) > 0.02);
    }
}

#[test]
fn the_l_scheme_and_local_mobilities_work_across_subdomains() {
    let job = Job::written(HYBRID).set(&[
        "mesh.box={ size = [2, 1], cells = [10, 8], perturbation = 0.15 }",
        "material.0.conductivity=[[0.04, 0.01], [0.01, 0.03]]",
        "initial.0.water_table=0.5",
        "boundary.2.value=0.5",
        "model.1.where=z > 0.75",
        MPFA_L,
    ]);
    let local =
        job.set(&["solver.face_mobility=local", "model=[]", "boundary.1={ on = 'left', type = 'inflow', value = 0 }"]);
    for (job, other) in [(&job, job.set(&L_SCHEME_LDD).on(3)), (&local, local.on(3))] {
        assert_close(&other.run().field("pressure_head"), &job.run().field("pressure_head"), 1e-5);
    }
    local.set(&["solver.discretization=tpfa"]).attempt().assert_fails(2, &["face_mobility", "multi-point"]);
}

#[test]
fn on_rectangles_all_methods_are_two_point_fluxes() {
    let job = Job::written(HYBRID)
        .set(&["mesh.box={ size = [2, 1], cells = [8, 6], grading = [3, 1] }", "material.0.conductivity=[0.06, 0.02]"]);
    for job in [job.set(&["mesh.axisymmetric=true"]), job] {
        let expected = job.run().field("pressure_head");
        for method in METHODS {
            assert_close(&job.set(&[method]).run().field("pressure_head"), &expected, 1e-6);
        }
    }
}

#[test]
fn water_and_air_stay_at_rest_on_a_rough_grid() {
    let job = Job::written(HYBRID)
        .set(&["mesh.box={ size = [2, 1], cells = [8, 8], perturbation = 0.2 }", "boundary.0.value=0"]);
    for method in METHODS.into_iter().chain(["solver.discretization=mpfa-o-symmetric"]) {
        let run = job.set(&[method]).on(2).run();
        assert_close(&run.field("pressure_head"), &run.results().field("pressure_head", 0).unwrap(), 1e-9);
    }
}

#[test]
fn check_says_which_fluxes_suit_a_case() {
    let job =
        Job::written(LINEAR_HEAD).set(&["mesh.box={ size = [1, 1], cells = [8, 8] }", "material.0.conductivity=1"]);
    let assert_check_says = |job: &Job, parts: &[&str]| assert_contains_all(&job.check().stdout, parts);
    assert_check_says(&job, &["K-orthogonal, so", "recommended: tpfa"]);
    // By the closed form of Hvidevold (2009), the O-method is monotone here only below a cross term of 0.395.
    let tilted = job.set(&["material.0.conductivity=[[0.5, 0.45], [0.45, 1]]"]);
    assert_check_says(
        &tilted.on(3),
        &["not K-orthogonal on 112 of 112", "mpfa-o is coercive", "mpfa-o fails the elliptic", "recommended: mpfa-"],
    );
    assert!(tilted.run().stderr.contains("two-point fluxes are inconsistent"));
    let rough = job.set(&[MPFA_O, "mesh.box.perturbation=0.2", "material.0.conductivity=[1000, 1]"]);
    assert_check_says(&rough, &["mpfa-o fails the coercivity criterion in"]);
    assert!(rough.run().stderr.contains("coercivity"));
    job.set(&["mesh.box.split=simplices", "solver.discretization=mpfa-o-symmetric"])
        .attempt()
        .assert_fails(2, &["needs quadrilaterals"]);
}

#[test]
fn all_of_a_light_rain_enters_very_dry_soil() {
    let case = r#"
        units = { length = "m", time = "day" }
        mesh.box = { size = [1, 1], cells = [8, 8], perturbation = 0.2, split = "simplices" }
        material = [{ soil = "sandy loam", conductivity = [[1.9, -0.45], [-0.45, 0.32]] }]
        initial = [{ pressure_head = -50 }]
        boundary = [{ name = "sky", on = "top", type = "atmosphere", rain = 0.01 }]
        time.end = 1
    "#;
    for method in METHODS {
        let run = Job::written(case).set(&[method]).run();
        assert_close(&[run.total("runoff:sky")], &[0.0], 1e-12);
    }
}
