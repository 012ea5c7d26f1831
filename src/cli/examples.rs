//! `vadose init`: lists the shipped examples, or writes one into the current folder.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use crate::base::error::{Error, Result};
use crate::tools::shipped::{Bundle, EXAMPLES, SUITES};

pub(super) fn list() -> String {
    let lines = |bundles: &[Bundle]| -> String {
        bundles.iter().map(|bundle| format!("  {:<18} {}\n", bundle.name, bundle.about)).collect()
    };
    format!(
        "Examples:\n{}The cases of `vadose verify`:\n{}Write one into this folder with `vadose init NAME`.",
        lines(EXAMPLES),
        lines(SUITES)
    )
}

/// Writes an example's files, unless one of them exists. Returns a message that says what to do next.
pub(super) fn write(name: &str) -> Result<String> {
    let Some(example) = EXAMPLES.iter().chain(SUITES).find(|example| example.name == name) else {
        return Err(Error::input(format!("there is no example `{name}`\n{}", list())));
    };
    let names: Vec<&str> = example.files.iter().map(|(name, _)| *name).collect();
    if let Some(existing) = names.iter().find(|name| Path::new(name).exists()) {
        return Err(Error::input(format!("{existing} already exists; move it away, or use another folder")));
    }
    for (name, contents) in example.files {
        let written = File::create_new(name).and_then(|mut file| file.write_all(contents.as_bytes()));
        written.map_err(|cause| Error::writing(Path::new(name), cause))?;
    }
    Ok(format!("Wrote {}. Run it with `vadose run {}`.", names.join(", "), names[0]))
}
