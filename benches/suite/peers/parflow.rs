//! Runs a problem with the ParFlow under `PARFLOW_DIR`, which needs MPI and hypre.
//!
//! ParFlow's settings are the quickest that we know for each problem, at the same tolerance as ours.

use std::fmt::Display;
use std::fs;
use std::path::PathBuf;

use super::SolverReport;
use crate::BenchResult;
use crate::measure;
use crate::problems::{Block, Problem};

const AXES: [&str; 3] = ["X", "Y", "Z"];
const SIDES: &str = "left right front back bottom top";

/// The keys that all problems share. With unit density, viscosity and gravity, ParFlow's pressure is a head and its
/// permeability a conductivity.
const COMMON: &str = "
    FileVersion=4  Solver=Richards  KnownSolution=NoKnownSolution  Gravity=1  Domain.GeomName=all
    Process.Topology.Q=1  Process.Topology.R=1  Contaminants.Names=  Geom.Retardation.GeomNames=  Wells.Names=
    Phase.Names=water  Phase.RelPerm.Type=VanGenuchten  Phase.Saturation.Type=VanGenuchten
    Phase.water.Density.Type=Constant  Phase.water.Density.Value=1
    Phase.water.Viscosity.Type=Constant  Phase.water.Viscosity.Value=1
    Perm.TensorType=TensorByGeom  Geom.Perm.TensorByGeom.Names=all
    TimingInfo.StartCount=0  TimingInfo.StartTime=0  TimingInfo.StopTime=1  TimingInfo.DumpInterval=1  TimeStep.Type=Constant
    Cycle.Names=once  Cycle.once.Names=ever  Cycle.once.ever.Length=1  Cycle.once.Repeat=-1
    ICPressure.Type=HydroStaticPatch  ICPressure.GeomNames=all
    Geom.all.ICPressure.Value=0  Geom.all.ICPressure.RefGeom=all  Geom.all.ICPressure.RefPatch=bottom
    Patch.bottom.BCPressure.RefGeom=all  Patch.bottom.BCPressure.RefPatch=bottom
    PhaseSources.water.Type=Constant  PhaseSources.water.Geom.all.Value=0
    Solver.MaxConvergenceFailures=1  Solver.Nonlinear.MaxIter=200  Solver.Nonlinear.StepTol=1e-30
    Solver.Nonlinear.UseJacobian=True  Solver.Nonlinear.Globalization=LineSearch  Solver.Nonlinear.PrintFlag=LowVerbosity
    Solver.Nonlinear.EtaChoice=EtaConstant  Solver.Nonlinear.EtaValue=1e-3
    Solver.Linear.KrylovDimension=30  Solver.Linear.MaxRestarts=3  Solver.Linear.Preconditioner.PCMatrixType=PFSymmetric
    Solver.PrintSubsurfData=False  Solver.PrintSaturation=False  Solver.PrintMask=False  Solver.PrintWells=False";

pub fn program() -> Option<PathBuf> {
    std::path::absolute(std::env::var_os("PARFLOW_DIR")?).ok().map(|folder| folder.join("bin/parflow"))
}

pub fn run(problem: &Problem, ranks: usize) -> BenchResult<SolverReport> {
    let folder = tempfile::tempdir()?;
    let program = program().ok_or("PARFLOW_DIR is not set")?;
    let file = |ending: &str| folder.path().join(format!("run.{ending}"));
    fs::write(file("pfidb"), InputKeys::of(problem, ranks).database())?;
    let cost = measure::run(folder.path(), &[program.as_os_str(), "run".as_ref()], Some(ranks))?;

    let log = fs::read_to_string(file("out.kinsol.log"))?;
    if log.matches("KINSol return value 1\n").count() != problem.steps {
        return Err(format!("ParFlow did not converge in every step of {}", problem.name).into());
    }
    let total = |label: &str| {
        let line = log.lines().rfind(|line| line.trim_start().starts_with(label));
        line.and_then(|line| line.split_whitespace().last()?.parse().ok()).ok_or("ParFlow's log has no totals")
    };
    let pressure_file = fs::read(file("out.press.00001.pfb"))?;
    let heads = read_field(&pressure_file, problem.cells).ok_or("ParFlow's result is cut short")?;
    Ok(SolverReport {
        cost,
        linearisations: total("Nonlin. Its.")?,
        linear_iterations: total("Lin. Its.")?,
        values: problem.at_probes(&heads),
    })
}

/// The keys and values of ParFlow's input database.
#[derive(Default)]
struct InputKeys(Vec<(String, String)>);

impl InputKeys {
    fn of(problem: &Problem, ranks: usize) -> Self {
        let mut keys = Self::default();
        let spacing = problem.spacing();
        for (key, value) in COMMON.split_whitespace().filter_map(|pair| pair.split_once('=')) {
            keys.set(key, value);
        }
        keys.set("Process.Topology.P", ranks);
        for (axis, name) in AXES.iter().enumerate() {
            keys.set(format!("ComputationalGrid.Lower.{name}"), 0);
            keys.set(format!("ComputationalGrid.N{name}"), problem.cells[axis]);
            keys.set(format!("ComputationalGrid.D{name}"), spacing[axis]);
            keys.set(format!("Geom.all.Perm.TensorVal{name}"), 1);
        }
        for field in ["SpecificStorage", "TopoSlopesX", "TopoSlopesY", "Mannings"] {
            keys.set(format!("{field}.Type"), "Constant");
            keys.set(format!("{field}.GeomNames"), "all");
            let value_key = if field == "SpecificStorage" {
                format!("Geom.all.{field}.Value")
            } else {
                format!("{field}.Geom.all.Value")
            };
            keys.set(value_key, 0);
        }
        keys.set_soils(problem);
        keys.set_boundary(problem);
        for key in ["TimingInfo.BaseUnit", "TimeStep.Value"] {
            keys.set(key, (problem.steps as f64).recip());
        }
        keys.set("Solver.MaxIter", problem.steps);
        keys.set("Solver.Nonlinear.ResidualTol", 1e-8 * spacing.iter().product::<f64>());
        keys.set("Solver.Linear.Preconditioner", if problem.is_2d() { "MGSemi" } else { "PFMGOctree" });
        keys
    }

    fn set(&mut self, key: impl Display, value: impl Display) {
        self.0.push((key.to_string(), value.to_string()));
    }

    fn set_block(&mut self, name: &str, block: Block) {
        self.set(format!("GeomInput.{name}_box.InputType"), "Box");
        self.set(format!("GeomInput.{name}_box.GeomName"), name);
        for (corner, end) in block.into_iter().zip(["Lower", "Upper"]) {
            for (axis, value) in AXES.iter().zip(corner) {
                self.set(format!("Geom.{name}.{end}.{axis}"), value);
            }
        }
    }

    fn set_soils(&mut self, problem: &Problem) {
        let names: Vec<_> = (0..problem.zones.len()).map(|zone| format!("soil{zone}")).collect();
        self.set("GeomInput.Names", format!("all_box inlet_box {}_box", names.join("_box ")));
        for key in
            ["Geom.Perm.Names", "Geom.Porosity.GeomNames", "Phase.RelPerm.GeomNames", "Phase.Saturation.GeomNames"]
        {
            self.set(key, names.join(" "));
        }
        for (name, (soil, block)) in names.iter().zip(problem.zones) {
            self.set_block(name, *block);
            let mut set = |key: &str, value: &dyn Display| self.set(format!("Geom.{name}.{key}"), value);
            for (field, value) in [("Perm", soil.conductivity), ("Porosity", soil.porosity)] {
                set(&format!("{field}.Type"), &"Constant");
                set(&format!("{field}.Value"), &value);
            }
            for law in ["RelPerm", "Saturation"] {
                set(&format!("{law}.Alpha"), &soil.alpha);
                set(&format!("{law}.N"), &soil.n);
            }
            set("Saturation.SRes", &(soil.residual_water_content / soil.porosity));
            set("Saturation.SSat", &1);
            // ParFlow's spline is quicker than the law, but fails where water perches.
            if problem.reference_heads.iter().all(|&head| head < 0.0) {
                set("RelPerm.InterpolationMethod", &"Spline");
                set("RelPerm.NumSamplePoints", &20_000);
                set("RelPerm.MinPressureHead", &-4);
            }
        }
    }

    /// The rain enters as a source in the top cells, which makes the same equations.
    fn set_boundary(&mut self, problem: &Problem) {
        let top = problem.size[2];
        let height = problem.spacing()[2];
        self.set_block("all", [[0.0; 3], problem.size]);
        self.set_block("inlet", [[0.0, 0.0, top - height], [problem.inlet[0], problem.inlet[1], top]]);
        self.set("PhaseSources.water.GeomNames", "all inlet");
        self.set("PhaseSources.water.Geom.inlet.Value", problem.rain / height);
        for key in ["Geom.all.Patches", "BCPressure.PatchNames"] {
            self.set(key, SIDES);
        }
        for side in SIDES.split(' ') {
            self.set(
                format!("Patch.{side}.BCPressure.Type"),
                if side == "bottom" { "DirEquilRefPatch" } else { "FluxConst" },
            );
            self.set(format!("Patch.{side}.BCPressure.Cycle"), "once");
            self.set(format!("Patch.{side}.BCPressure.ever.Value"), 0);
        }
    }

    /// The text of a `.pfidb` file: the number of keys, and then each key and each value after its length.
    fn database(&self) -> String {
        let texts = self.0.iter().flat_map(|(key, value)| [key, value]).map(|text| format!("{}\n{text}\n", text.len()));
        format!("{}\n{}", self.0.len(), texts.collect::<String>())
    }
}

/// Reads a field from a PFB file, or returns `None` if the file is cut short.
///
/// The file is big-endian: 64 bytes of header, then each rank's block after its corner, its size and three
/// more numbers.
fn read_field(file: &[u8], cells: [usize; 3]) -> Option<Vec<f64>> {
    let mut rest = file.get(64..)?;
    let mut field = vec![f64::NAN; cells.iter().product()];
    while !rest.is_empty() {
        let numbers = rest.split_off(..36)?.as_chunks().0;
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let [first, count] = [axis, axis + 3].map(|index| u32::from_be_bytes(numbers[index]) as usize);
            first..first + count
        });
        for row in z.flat_map(|z| y.clone().map(move |y| (z * cells[1] + y) * cells[0])) {
            let values = rest.split_off(..8 * x.len())?.as_chunks().0.iter().map(|&bytes| f64::from_be_bytes(bytes));
            for (slot, value) in field.get_mut(row + x.start..row + x.end)?.iter_mut().zip(values) {
                *slot = value;
            }
        }
    }
    Some(field)
}
