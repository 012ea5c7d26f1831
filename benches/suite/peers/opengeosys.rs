//! Runs a problem with the OpenGeoSys whose `ogs` is on the PATH, as after `pip install ogs`.
//!
//! OpenGeoSys has another scheme: finite elements in the head form, and Picard's iteration, which needs time steps of
//! its own choice.

use std::fmt::Display;
use std::fs;
use std::path::PathBuf;

use super::SolverReport;
use crate::BenchResult;
use crate::measure::{self, find_on_path};
use crate::problems::{Block, Problem, Soil};

pub fn program() -> Option<PathBuf> {
    find_on_path("ogs")
}

pub fn run(problem: &Problem) -> BenchResult<SolverReport> {
    let folder = tempfile::tempdir()?;
    let program = program().ok_or("there is no ogs on the PATH")?;
    let [columns, rows, layers] = problem.cells;
    let spacing = problem.spacing();
    let rows = if problem.is_2d() { 0 } else { rows };
    let inlet = [0, 1].map(|axis| (problem.inlet[axis] / spacing[axis]).round() as usize);
    for (name, first_layer, extent) in [
        ("soil", 0, [columns, rows, layers]),
        ("base", 0, [columns, rows, 0]),
        ("inlet", layers, [inlet[0], inlet[1].min(rows), 0]),
    ] {
        fs::write(folder.path().join(format!("{name}.vtu")), mesh(problem, first_layer, extent))?;
    }
    fs::write(folder.path().join("run.prj"), project(problem))?;
    let cost = measure::run(folder.path(), &[program.as_os_str(), "run.prj".as_ref()], None)?;
    let log = fs::read_to_string(folder.path().join("log"))?;
    let linear_iterations =
        log.split("iteration: ").skip(1).filter_map(|rest| rest.split('/').next()?.parse::<usize>().ok());
    let linearisations = log.lines().filter(|line| line.contains("Iteration #") && line.contains("took")).count();
    Ok(SolverReport { cost, linearisations, linear_iterations: linear_iterations.sum(), values: Vec::new() })
}

fn data_array(kind: &str, attributes: &str, values: impl IntoIterator<Item = impl Display>) -> String {
    let values: Vec<_> = values.into_iter().map(|value| value.to_string()).collect();
    format!("<DataArray type='{kind}' {attributes} format='ascii'>{}</DataArray>", values.join(" "))
}

/// The positions in a grid with these counts along x, y and z, with x running fastest.
fn grid_positions([x, y, z]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..x * y * z).map(move |index| [index % x, index / x % y, index / (x * y)])
}

/// The index of a position among the [`grid_positions`] of `counts`.
fn grid_index([x, y, z]: [usize; 3], counts: [usize; 3]) -> usize {
    x + counts[0] * (y + counts[1] * z)
}

/// A VTU file with a box of the problem's grid. The box begins at the node layer `first_layer` and has `extent` cells
/// along each axis. It is flat along the axes where its extent is zero.
fn mesh(problem: &Problem, first_layer: usize, extent: [usize; 3]) -> String {
    let spacing = problem.spacing();
    let node_counts = extent.map(|cells| cells + 1);
    let bulk_node_counts = problem.cells.map(|cells| if cells == 1 { 1 } else { cells + 1 });
    let nodes = || grid_positions(node_counts).map(|[x, y, z]| [x, y, z + first_layer]);
    let cells = || grid_positions(extent.map(|cells| cells.max(1)));
    let place = |node: [usize; 3], offset: f64| [0, 1, 2].map(|axis| (node[axis] as f64 + offset) * spacing[axis]);

    let axes: Vec<usize> = (0..3).filter(|&axis| extent[axis] > 0).collect();
    let corners = 1 << axes.len();
    // VTK's numbers for a line, a quadrilateral and a hexahedron.
    let cell_type = [3, 9, 12][axes.len() - 1];
    let corner = |mut node: [usize; 3], index: usize| {
        // VTK goes round a face, where counting in binary would cross it.
        let offsets = index ^ (index >> 1 & 1);
        for (bit, &axis) in axes.iter().enumerate() {
            node[axis] += offsets >> bit & 1;
        }
        grid_index(node, node_counts)
    };
    let zone = |cell| {
        let centre = place(cell, 0.5);
        let contains_centre = |[low, high]: &Block| (0..3).all(|axis| (low[axis]..high[axis]).contains(&centre[axis]));
        problem.zones.iter().position(|(_, block)| contains_centre(block))
    };
    let points = nodes()
        .map(|node| place(node, 0.0))
        .flat_map(|[x, y, z]| if problem.is_2d() { [x, z, 0.0] } else { [x, y, z] });
    format!(
        "<?xml version='1.0'?><VTKFile type='UnstructuredGrid' version='0.1'><UnstructuredGrid>
        <Piece NumberOfPoints='{}' NumberOfCells='{}'><PointData>{}{}</PointData><CellData>{}</CellData>
        <Points>{}</Points><Cells>{}{}{}</Cells></Piece></UnstructuredGrid></VTKFile>",
        nodes().count(),
        cells().count(),
        data_array("Float64", "Name='at_rest'", nodes().map(|node| -place(node, 0.0)[2])),
        data_array("UInt64", "Name='bulk_node_ids'", nodes().map(|node| grid_index(node, bulk_node_counts))),
        data_array("Int32", "Name='MaterialIDs'", cells().map(|cell| zone(cell).unwrap_or(0))),
        data_array("Float64", "NumberOfComponents='3'", points),
        data_array(
            "Int64",
            "Name='connectivity'",
            cells().flat_map(|cell| (0..corners).map(move |index| corner(cell, index)))
        ),
        data_array("Int64", "Name='offsets'", (1..=cells().count()).map(|cell| cell * corners)),
        data_array("UInt8", "Name='types'", cells().map(|_| cell_type)),
    )
}

/// The XML element `kind` for a named constant.
fn constant(kind: &str, name: &str, value: f64) -> String {
    format!("<{kind}><name>{name}</name><type>Constant</type><value>{value}</value></{kind}>")
}

/// The XML of one soil. With unit density, viscosity and gravity, the pressure of OpenGeoSys is a head and its
/// permeability a conductivity.
fn medium(id: usize, soil: &Soil) -> String {
    let constants = |pairs: &[(&str, f64)]| {
        pairs.iter().map(|(name, value)| constant("property", name, *value)).collect::<String>()
    };
    let water = constants(&[("density", 1.0), ("viscosity", 1.0)]);
    let pores = constants(&[
        ("permeability", soil.conductivity),
        ("porosity", soil.porosity),
        ("storage", 0.0),
        ("reference_temperature", 293.15),
    ]);
    let residual = soil.residual_water_content / soil.porosity;
    let m = 1.0 - soil.n.recip();
    let entry = soil.alpha.recip();
    let curve = format!(
        "<residual_liquid_saturation>{residual}</residual_liquid_saturation>
        <residual_gas_saturation>0</residual_gas_saturation><exponent>{m}</exponent>"
    );
    format!(
        "<medium id='{id}'><phases><phase><type>AqueousLiquid</type><properties>{water}</properties></phase></phases>
        <properties>{pores}
        <property><name>saturation</name><type>SaturationVanGenuchten</type>{curve}<p_b>{entry}</p_b></property>
        <property><name>relative_permeability</name><type>RelativePermeabilityVanGenuchten</type>{curve}
        <minimum_relative_permeability_liquid>1e-20</minimum_relative_permeability_liquid></property>
        </properties></medium>"
    )
}

/// The project file, which refers to the three meshes that [`run`] writes.
fn project(problem: &Problem) -> String {
    let media: String = problem.zones.iter().enumerate().map(|(id, (soil, _))| medium(id, soil)).collect();
    let parameters = constant("parameter", "zero", 0.0) + &constant("parameter", "rain", problem.rain);
    let down = if problem.is_2d() { "0 -1" } else { "0 0 -1" };
    let step = (problem.steps as f64).recip();
    let first = step / 64.0;
    let least = step / 4096.0;
    format!(
        "<?xml version='1.0'?><OpenGeoSysProject>
        <meshes><mesh>soil.vtu</mesh><mesh>base.vtu</mesh><mesh>inlet.vtu</mesh></meshes>
        <media>{media}</media>
        <parameters>{parameters}
            <parameter><name>at_rest</name><type>MeshNode</type><field_name>at_rest</field_name></parameter></parameters>
        <process_variables><process_variable>
            <name>head</name><components>1</components><order>1</order><initial_condition>at_rest</initial_condition>
            <boundary_conditions>
            <boundary_condition><mesh>base</mesh><type>Dirichlet</type><parameter>zero</parameter></boundary_condition>
            <boundary_condition><mesh>inlet</mesh><type>Neumann</type><parameter>rain</parameter></boundary_condition>
            </boundary_conditions></process_variable></process_variables>
        <processes><process>
            <name>richards</name><type>RICHARDS_FLOW</type><integration_order>2</integration_order>
            <process_variables><process_variable>head</process_variable></process_variables>
            <specific_body_force>{down}</specific_body_force><mass_lumping>true</mass_lumping></process></processes>
        <linear_solvers><linear_solver><name>cg</name><eigen>
            <solver_type>CG</solver_type><precon_type>DIAGONAL</precon_type><scaling>false</scaling>
            <error_tolerance>1e-10</error_tolerance><max_iteration_step>1000</max_iteration_step>
            </eigen></linear_solver></linear_solvers>
        <nonlinear_solvers><nonlinear_solver>
            <name>picard</name><type>Picard</type><max_iter>20</max_iter><linear_solver>cg</linear_solver>
            </nonlinear_solver></nonlinear_solvers>
        <time_loop><processes><process ref='richards'>
            <nonlinear_solver>picard</nonlinear_solver><time_discretization><type>BackwardEuler</type></time_discretization>
            <convergence_criterion><type>DeltaX</type><norm_type>INFINITY_N</norm_type><abstol>1e-5</abstol>
            </convergence_criterion>
            <time_stepping><type>IterationNumberBasedTimeStepping</type><t_initial>0</t_initial><t_end>1</t_end>
            <initial_dt>{first}</initial_dt><minimum_dt>{least}</minimum_dt><maximum_dt>{step}</maximum_dt>
            <number_iterations>1 6 9 15</number_iterations><multiplier>1.3 1.1 0.8 0.5</multiplier></time_stepping>
            </process></processes>
            <output><type>VTK</type><prefix>result</prefix><variables><variable>head</variable></variables>
            <timesteps><pair><repeat>1</repeat><each_steps>1000000</each_steps></pair></timesteps></output></time_loop>
        </OpenGeoSysProject>"
    )
}
