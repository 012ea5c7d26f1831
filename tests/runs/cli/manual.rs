//! The commands, cases and links in the README and the manual work as written.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use toml_edit::DocumentMut;

use crate::support::{Job, Outcome, VADOSE, environment_of, launch, project_file};

/// Lines that begin with these words are skipped: they build and test vadose or need SLURM, and `.ci/run` and
/// `tests/slurm.sh` cover them.
const OTHER_PROGRAMS: [&str; 10] =
    ["make", "cargo", "module", "h5pcc", "export", "ldd", "source", "sbatch", "srun", "#"];

/// The file that the manual calls `case.toml`, and the base into which its fragments of cases are inserted.
const CASE: &str = "
units = { length = 'cm', time = 'day' }
mesh = { box = { size = [2, 2], cells = [4, 4], origin = [-1, -1] } }
material = [{ soil = 'loam', porosity = 0.43, relative_permeability = { law = 'burdine', lambda = 2 } }]
initial = [{ water_table = -5 }]
boundary = [{ on = 'top', type = 'atmosphere' }]
time = { end = 1 }";

/// The name, without its extension, and the text of each page of the manual and of the README.
fn pages() -> Vec<(String, String)> {
    let mut paths: Vec<PathBuf> =
        fs::read_dir(project_file("docs")).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    paths.push(project_file("README.md"));
    let page = |path: PathBuf| (path.file_stem().unwrap().to_string_lossy().into(), fs::read_to_string(path).unwrap());
    paths.into_iter().map(page).collect()
}

/// A fenced block of a Markdown page.
struct CodeBlock<'a> {
    language: &'a str,
    text: &'a str,
    /// The prose between this block and the next.
    following_prose: &'a str,
}

fn code_blocks(page: &str) -> Vec<CodeBlock<'_>> {
    let parts: Vec<&str> = page.split("```").skip(1).collect();
    let mut blocks = Vec::new();
    for code_and_prose in parts.chunks(2) {
        let (language, text) = code_and_prose[0].split_once('\n').unwrap();
        blocks.push(CodeBlock { language, text, following_prose: code_and_prose[1] });
    }
    blocks
}

/// The name in a first line such as `# site.toml`.
fn file_name(text: &str) -> Option<&str> {
    text.lines().next()?.strip_prefix("# ").filter(|name| name.ends_with(".toml") || name.ends_with(".csv"))
}

/// Runs a shell command in `folder`. The command must succeed and, if it is a `vadose run`, give no warning.
fn shell(line: &str, folder: &Path) {
    let search_path = format!("{}:{}", Path::new(VADOSE).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut command =
        if line.contains("mpirun") || line.contains("--ranks") { Command::new("sh") } else { launch("sh", 1) };
    command.args(["-c", line]).current_dir(folder).env("PATH", search_path).env("TMPDIR", folder).env("HOME", folder);
    command.envs(environment_of(&launch("", 2)));
    for name in ["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_rmaps_base_oversubscribe"] {
        command.env(name, "1");
    }
    let output = command.env("OMPI_MCA_hwloc_base_binding_policy", "none").output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    let run_has_warned = line.contains("vadose run") && stderr.contains("warning: ");
    assert!(output.status.success() && !run_has_warned, "{line}\n{stderr}");
}

fn is_run_by_this_test(line: &str) -> bool {
    let program = line.split(' ').next().unwrap();
    !OTHER_PROGRAMS.contains(&program) && !line.contains("sbatch")
}

fn run_python_example(script: &str, folder: &Path) {
    fs::write(folder.join("example.py"), script).unwrap();
    // Debian installs h5py for its own Python, which need not be the first on the PATH.
    shell("vadose run column.toml --set time.end=1 && (python3 example.py || /usr/bin/python3 example.py)", folder);
}

/// If `block` creates an example, tries the commands and `--set` options that the prose after it suggests.
fn run_tutorial_variations(block: &CodeBlock, folder: &Path) {
    let Some(example) = block.text.strip_prefix("vadose init ").and_then(|rest| rest.lines().next()) else {
        return;
    };
    for code in block.following_prose.split('`').skip(1).step_by(2) {
        match code.split(' ').next() {
            Some("--set") => shell(&format!("vadose check {example}.toml {code}"), folder),
            Some("vadose") => shell(code, folder),
            _ => {}
        }
    }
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
        for block in code_blocks(&page) {
            if let Some(file) = file_name(block.text) {
                fs::write(folder.join(file), block.text).unwrap();
            }
            if block.language == "python" {
                run_python_example(block.text, folder);
            }
            if block.language == "sh" {
                for line in block.text.lines().filter(|line| is_run_by_this_test(line)) {
                    shell(line, folder);
                }
            }
            if name == "tutorials" {
                run_tutorial_variations(&block, folder);
            }
        }
    }
}

/// A case that has what the TOML `fragment` refers to, and nothing that conflicts with it.
fn base_case_for(fragment: &str) -> Job {
    if fragment.starts_with("[equation]") {
        Job::written(&CASE.replace("material =", "#")).set(&["initial=[{ pressure = 0.5 }]", "boundary=[]"])
    } else if fragment.starts_with("[[exact]]") {
        Job::written(CASE).set(&["mesh.box.origin=[0, -2]"])
    } else if fragment.contains("mesh_data") {
        Job::written(CASE).with_mesh("layers-22").set(&["boundary=[]"])
    } else {
        let weather = fs::read_to_string(project_file("configs/weather.csv")).unwrap();
        Job::written(CASE).with_file("weather.csv", &weather)
    }
}

/// The path of the table into which the keys of a `fragment` go. A fragment with a header names its own table.
fn key_prefix(fragment: &str, page_name: &str) -> &'static str {
    if fragment.starts_with('[') {
        ""
    } else if page_name == "materials" {
        "material.0."
    } else {
        "boundary.0."
    }
}

/// Runs `vadose check` beside the file `soil.h5`, from which some fragments read a porosity.
fn check_beside_soil_file(job: &Job) -> Outcome {
    let scratch = tempfile::tempdir().unwrap();
    let soil = hdf5::File::create(scratch.path().join("soil.h5")).unwrap();
    soil.new_dataset_builder().with_data(&[0.4; 4]).create("porosity").unwrap();
    drop(soil);
    job.execute_in(scratch, &["check"])
}

#[test]
fn every_piece_of_a_case_is_accepted() {
    for (name, page) in pages() {
        for CodeBlock { language, text, .. } in code_blocks(&page) {
            let is_fragment = language == "toml" && file_name(text).is_none();
            if !is_fragment {
                continue;
            }
            let values = text.parse::<DocumentMut>().unwrap().as_table().clone().into_inline_table();
            let prefix = key_prefix(text, &name);
            let mut job = base_case_for(text);
            for (index, (key, value)) in values.iter().enumerate() {
                // The mesh `layers-22` is 1D, so a pair of values becomes one.
                let value = value.clone().decorated("", "").to_string().replace("[4, 0.5]", "4");
                job = job.set(&[&format!("{prefix}{key}={value}")]);
                // Whole tables may depend on each other, so they are checked only once all of them are set.
                if prefix.is_empty() && index + 1 < values.len() {
                    continue;
                }
                let outcome = check_beside_soil_file(&job);
                assert_eq!(outcome.code, Some(0), "{name}: {text}\n{}", outcome.stderr);
            }
        }
    }
}

/// The anchor by which a link names a Markdown heading.
fn anchor_of(heading: &str) -> String {
    let hyphenated = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
    hyphenated.replace(|character: char| !character.is_alphanumeric() && !"-_".contains(character), "")
}

#[test]
fn every_link_leads_somewhere() {
    let pages = pages();
    for (name, page) in &pages {
        let links = page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let path = project_file(if name == "README" { "" } else { "docs" }).join(file);
            let target = if file.is_empty() { page.clone() } else { fs::read_to_string(&path).unwrap_or_default() };
            let has_anchor = target.lines().any(|line| line.starts_with('#') && anchor_of(line) == anchor);
            assert!(path.exists() && (anchor.is_empty() || has_anchor), "{name}: {link}");
        }
    }
}
