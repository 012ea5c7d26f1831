//! The commands and cases in the README and the manual.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use toml_edit::DocumentMut;

use crate::support::{Job, VADOSE, launch, project_file};

/// These build and test vadose or need SLURM, so `.ci/run` and `tests/slurm.sh` answer for them.
const OTHER_PROGRAMS: [&str; 10] =
    ["make", "cargo", "module", "h5pcc", "export", "ldd", "source", "sbatch", "srun", "#"];
/// What the manual calls `case.toml`, and what its pieces of cases are put into.
const CASE: &str = "
units = { length = 'cm', time = 'day' }
mesh = { box = { size = [2, 2], cells = [4, 4], origin = [-1, -1] } }
material = [{ soil = 'loam', porosity = 0.43, relative_permeability = { law = 'burdine', lambda = 2 } }]
initial = [{ water_table = -5 }]
boundary = [{ on = 'top', type = 'atmosphere' }]
time = { end = 1 }";

fn pages() -> Vec<(String, String)> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(project_file("docs")).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    let page = |path: PathBuf| (path.file_stem().unwrap().to_string_lossy().into(), fs::read_to_string(path).unwrap());
    paths.into_iter().chain([project_file("README.md")]).map(page).collect()
}

/// The language and text of each fenced block, with the prose that follows it.
fn blocks(page: &str) -> Vec<(&str, &str, &str)> {
    let parts: Vec<&str> = page.split("```").skip(1).collect();
    parts
        .chunks(2)
        .map(|pair| pair[0].split_once('\n').map(|(language, text)| (language, text, pair[1])).unwrap())
        .collect()
}

/// The name in a first line such as `# site.toml`.
fn file_name(text: &str) -> Option<&str> {
    text.lines().next()?.strip_prefix("# ").filter(|name| name.ends_with(".toml") || name.ends_with(".csv"))
}

/// It must succeed, and a run must give no warning.
fn shell(line: &str, folder: &Path) {
    let programs = format!("{}:{}", Path::new(VADOSE).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut command =
        if line.contains("mpirun") || line.contains("--ranks") { Command::new("sh") } else { launch("sh", 1) };
    command.args(["-c", line]).current_dir(folder).env("PATH", programs).env("TMPDIR", folder).env("HOME", folder);
    command.envs(launch("", 2).get_envs().filter_map(|(name, value)| Some((name, value?))));
    for name in ["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_rmaps_base_oversubscribe"] {
        command.env(name, "1");
    }
    let output = command.env("OMPI_MCA_hwloc_base_binding_policy", "none").output().unwrap();
    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && !(line.contains("vadose run") && complaints.contains("warning: ")),
        "{line}\n{complaints}"
    );
}

#[test]
fn every_command_succeeds() {
    for (name, page) in pages() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path();
        fs::write(folder.join("case.toml"), CASE).unwrap();
        std::os::unix::fs::symlink(project_file("jobs"), folder.join("jobs")).unwrap();
        if ["commands", "results"].contains(&&*name) {
            shell("vadose init column", folder);
        }
        for (language, text, prose) in blocks(&page) {
            if let Some(name) = file_name(text) {
                fs::write(folder.join(name), text).unwrap();
            }
            if language == "python" {
                fs::write(folder.join("example.py"), text).unwrap();
                // Debian installs h5py for its own Python, which need not be the first on the PATH.
                shell(
                    "vadose run column.toml --set time.end=1 && (python3 example.py || /usr/bin/python3 example.py)",
                    folder,
                );
            }
            let is_ours =
                |line: &&str| !OTHER_PROGRAMS.contains(&line.split(' ').next().unwrap()) && !line.contains("sbatch");
            text.lines().filter(|_| language == "sh").filter(is_ours).for_each(|line| shell(line, folder));
            // The variations of a tutorial.
            let Some(example) =
                text.strip_prefix("vadose init ").and_then(|rest| rest.lines().next()).filter(|_| name == "tutorials")
            else {
                continue;
            };
            for code in prose.split('`').skip(1).step_by(2) {
                match code.split(' ').next() {
                    Some("--set") => shell(&format!("vadose check {example}.toml {code}"), folder),
                    Some("vadose") => shell(code, folder),
                    _ => {}
                }
            }
        }
    }
}

#[test]
fn every_piece_of_a_case_is_accepted() {
    for (name, page) in pages() {
        for (_, text, _) in
            blocks(&page).into_iter().filter(|(language, text, _)| *language == "toml" && file_name(text).is_none())
        {
            let values = text.parse::<DocumentMut>().unwrap().as_table().clone().into_inline_table();
            let within = match (text.starts_with('['), &*name) {
                (true, _) => "",
                (_, "materials") => "material.0.",
                _ => "boundary.0.",
            };
            let mut job = match text {
                _ if text.starts_with("[equation]") => {
                    Job::written(&CASE.replace("material =", "#")).set(&["initial=[{ pressure = 0.5 }]", "boundary=[]"])
                }
                _ if text.starts_with("[[exact]]") => Job::written(CASE).set(&["mesh.box.origin=[0, -2]"]),
                _ if text.contains("mesh_data") => Job::written(CASE).with_mesh("layers-22").set(&["boundary=[]"]),
                _ => Job::written(CASE)
                    .with_file("weather.csv", &fs::read_to_string(project_file("configs/weather.csv")).unwrap()),
            };
            for (index, (key, value)) in values.iter().enumerate() {
                // That mesh is 1D.
                let value = value.clone().decorated("", "").to_string().replace("[4, 0.5]", "4");
                job = job.set(&[&format!("{within}{key}={}", value)]);
                if within.is_empty() && index + 1 < values.len() {
                    continue;
                }
                let scratch = tempfile::tempdir().unwrap();
                let soil = hdf5::File::create(scratch.path().join("soil.h5")).unwrap();
                soil.new_dataset_builder().with_data(&[0.4; 4]).create("porosity").unwrap();
                drop(soil);
                let outcome = job.execute_in(scratch, &["check"]);
                assert_eq!(outcome.code, Some(0), "{name}: {text}\n{}", outcome.stderr);
            }
        }
    }
}

#[test]
fn every_link_leads_somewhere() {
    let pages = pages();
    for (name, page) in &pages {
        for link in page
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let path = project_file(if name == "README" { "" } else { "docs" }).join(file);
            let target = if file.is_empty() { page.clone() } else { fs::read_to_string(&path).unwrap_or_default() };
            let slug = |heading: &str| {
                heading
                    .trim_start_matches(['#', ' '])
                    .to_lowercase()
                    .replace(' ', "-")
                    .replace(|sign: char| !sign.is_alphanumeric() && !"-_".contains(sign), "")
            };
            let has_anchor = target.lines().any(|line| line.starts_with('#') && slug(line) == anchor);
            assert!(path.exists() && (anchor.is_empty() || has_anchor), "{name}: {link}");
        }
    }
}
