//! The `vadose` program.

fn main() -> std::process::ExitCode {
    vadose::command_line()
}
