//! The example cases that `vadose init` writes. They are built into the program.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use super::{BAD_INPUT, Failure, RUN_FAILED};

struct Example {
    name: &'static str,
    about: &'static str,
    /// Names and contents; the case comes first.
    files: &'static [(&'static str, &'static [u8])],
}

macro_rules! files {
    ($($name:literal),*) => { &[$(($name, include_bytes!(concat!("../../configs/", $name)))),*] };
}

const EXAMPLES: &[Example] = &[
    Example {
        name: "column",
        about: "1D: a shower on a two-layer soil column (Richards)",
        files: files!("column.toml"),
    },
    Example {
        name: "showcase",
        about: "2D, Gmsh mesh: a storm traps air under a clay lens (hybrid Richards and two-phase)",
        files: files!("showcase.toml", "showcase.geo", "showcase.msh"),
    },
    Example { name: "pond", about: "3D: a pond leaks into a water table (Richards)", files: files!("pond.toml") },
];

pub(super) fn list() -> String {
    let lines: String = EXAMPLES.iter().map(|example| format!("  {:<10} {}\n", example.name, example.about)).collect();
    format!("Examples:\n{lines}Write one into this folder with `vadose init NAME`.")
}

/// Writes an example's files, unless one of them exists, and says what to do next.
pub(super) fn write(name: &str) -> Result<String, Failure> {
    let refuse = |message| Err(Failure { code: BAD_INPUT, message });
    let Some(example) = EXAMPLES.iter().find(|example| example.name == name) else {
        return refuse(format!("there is no example `{name}`\n{}", list()));
    };
    let names: Vec<&str> = example.files.iter().map(|(name, _)| *name).collect();
    if let Some(taken) = names.iter().find(|name| Path::new(name).exists()) {
        return refuse(format!("{taken} already exists; move it away, or use another folder"));
    }
    for (name, contents) in example.files {
        let written = File::create_new(name).and_then(|mut file| file.write_all(contents));
        written.map_err(|cause| Failure { code: RUN_FAILED, message: format!("cannot write {name}: {cause}") })?;
    }
    Ok(format!("Wrote {}. Run it with `vadose run {}`.", names.join(", "), names[0]))
}
