//! Comparisons with exact solutions, with other codes and with published results.

mod exact_solutions;
mod reference_cases;
mod studies;
mod suites;
