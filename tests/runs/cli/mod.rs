//! The commands of the program: their messages, their exit codes, and their description in the manual.

mod commands;
mod failures;
mod manual;
mod reports;
