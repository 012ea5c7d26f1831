//! Prints on the root alone. Unlike `println!`, these functions do not panic when the reader of a pipe has gone.

use std::fmt::Display;
use std::io::Write;

use crate::World;

/// Prints a line on standard output.
pub(super) fn print_line(world: &World, text: impl Display) {
    if world.is_root() {
        let _ = writeln!(std::io::stdout(), "{text}");
    }
}

/// Prints `label: text` on standard error, in a single write.
pub(super) fn print_diagnostic(world: &World, label: &str, text: &str) {
    if world.is_root() {
        let _ = std::io::stderr().write_all(format!("{label}: {text}\n").as_bytes());
    }
}

pub(super) fn print_warnings(world: &World, warnings: &[String]) {
    for warning in warnings {
        print_diagnostic(world, "warning", warning);
    }
}
