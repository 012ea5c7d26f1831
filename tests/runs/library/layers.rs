//! The rules of `docs/architecture.md` that a look at the sources can check.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::project_file;

/// The most files and folders that may stand side by side in a folder below `src`.
const MOST_ENTRIES: usize = 12;

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// A folder, and all folders below it.
fn folders(folder: PathBuf) -> Vec<PathBuf> {
    let mut found: Vec<PathBuf> = entries(&folder).into_iter().filter(|path| path.is_dir()).flat_map(folders).collect();
    found.push(folder);
    found
}

/// The path of each source file of a layer, with its code. Comments and unit tests are left out.
fn code_of(layer: &str) -> Vec<(PathBuf, String)> {
    let files = folders(project_file(&format!("src/{layer}"))).into_iter().flat_map(|folder| entries(&folder));
    let is_test = |path: &Path| path.ends_with("tests.rs") || path.parent().unwrap().ends_with("tests");
    let sources = files.filter(|path| path.extension().is_some_and(|extension| extension == "rs") && !is_test(path));
    let code = |path: PathBuf| {
        let text = fs::read_to_string(&path).unwrap();
        let without_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lines: Vec<&str> = without_tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        (path, lines.join("\n"))
    };
    sources.map(code).collect()
}

/// The modules of the crate in the order of `lib.rs`, which is from the lowest layer to the highest.
fn layers() -> Vec<String> {
    let text = fs::read_to_string(project_file("src/lib.rs")).unwrap();
    text.lines().filter_map(|line| Some(line.strip_prefix("mod ")?.strip_suffix(';')?.into())).collect()
}

/// The word that follows each `crate::` in some code. A list in braces counts as an empty word, which is no layer.
fn imports(code: &str) -> impl Iterator<Item = &str> {
    code.split("crate::").skip(1).map(|path| path.split(|letter: char| !letter.is_alphanumeric()).next().unwrap())
}

#[test]
fn the_solver_imports_no_physics() {
    let allowed = ["base", "parallel", "partition", "linear", "solver"];
    let words_of_physics = ["pressure", "saturation", "mobility", "water", "solute", "well", "richards", "phase"];
    let sources = code_of("solver");
    assert!(sources.iter().any(|(path, _)| path.ends_with("schwarz/ldd.rs")));
    for (path, code) in sources {
        for import in imports(&code) {
            assert!(allowed.contains(&import), "{} imports `crate::{import}`", path.display());
        }
        assert!(!code.contains("super::super"), "{} reaches past its folder", path.display());
        for word in code.to_lowercase().split(|letter: char| !letter.is_alphabetic()) {
            assert!(!words_of_physics.iter().any(|start| word.starts_with(start)), "{} names `{word}`", path.display());
        }
    }
}

#[test]
fn each_layer_imports_only_those_below_it() {
    let layers = layers();
    assert!(layers.len() > 10);
    // The last is the command line, which uses the public interface.
    for (index, layer) in layers[..layers.len() - 1].iter().enumerate() {
        for (path, code) in code_of(layer) {
            for import in imports(&code) {
                assert!(
                    layers[..=index].iter().any(|below| below == import),
                    "{} imports `crate::{import}`",
                    path.display()
                );
            }
        }
    }
}

#[test]
fn only_the_layer_parallel_names_mpi() {
    for layer in layers().iter().filter(|layer| *layer != "parallel") {
        for (path, code) in code_of(layer) {
            assert!(!code.contains("mpi::"), "{} names MPI", path.display());
        }
    }
}

#[test]
fn no_folder_is_a_heap() {
    let below_src = entries(&project_file("src")).into_iter().filter(|path| path.is_dir());
    for folder in below_src.chain(["tests/runs", "benches/suite"].map(project_file)).flat_map(folders) {
        assert!(entries(&folder).len() <= MOST_ENTRIES, "{} should be split", folder.display());
    }
}
