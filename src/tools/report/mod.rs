//! `vadose report`: one self-contained HTML page of a run or a study.

mod fields;
mod page;
mod section;
mod solver;
mod time_series;
mod well_tests;

pub(crate) use section::Slice;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::plot::{CaptionedChart, Chart, PlotLine, Scale};
use super::study;
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::case::Case;
use crate::io::{Results, RunFolder, Summary};
use page::Page;

/// Writes the report of the run or study in a folder, to `out` or else into that folder. Returns the path of the page.
pub(crate) fn write(folder: &Path, out: Option<PathBuf>, slices: &[Slice]) -> Result<PathBuf> {
    let path = out.unwrap_or_else(|| RunFolder::at(folder).report());
    if is_foreign_file(&path) {
        return Err(Error::input(format!("{} exists and is no report; name another file with --out", path.display())));
    }
    let page = if RunFolder::at(folder).results().exists() {
        run_page(folder, slices)?
    } else if study::archive_path(folder).exists() {
        if !slices.is_empty() {
            return Err(Error::input("--slice: a study has no fields; name the folder of one of its runs"));
        }
        study_page(folder)?
    } else {
        return Err(Error::input(format!(
            "{} is no folder with results.vtkhdf or study.h5; name one that `vadose run` or `vadose study` has written",
            folder.display()
        )));
    };
    std::fs::write(&path, page.finish()).map_err(|cause| Error::writing(&path, cause))?;
    Ok(path)
}

/// Whether there is a file at this path that does not begin as a report does, and so must not be overwritten.
fn is_foreign_file(path: &Path) -> bool {
    if !path.is_file() {
        return false;
    }
    let signature = page::SIGNATURE.as_bytes();
    let mut first_bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(signature.len() as u64).read_to_end(&mut first_bytes));
    read.is_ok() && !signature.starts_with(&first_bytes)
}

fn study_page(folder: &Path) -> Result<Page> {
    let table = study::read_archive(folder)?;
    let mut page = Page::new(&table.title);
    page.table(&table.main_lines());
    page.charts("Along the study", study::charts(&table));
    Ok(page)
}

fn run_page(folder: &Path, slices: &[Slice]) -> Result<Page> {
    let results = Results::open(folder)?;
    let case = results.case()?;
    let summary = results.summary().ok();
    let title = match &summary {
        Some(summary) => summary.title.clone(),
        None => Case::parse(&case, folder).map(|case| case.title()).unwrap_or_default(),
    };
    let mut page = Page::new(&title);
    match &summary {
        Some(summary) => add_summary(&mut page, summary),
        None => page.warning(
            "This run has not ended: it is still going, or was killed. Its iteration history comes with its end.",
        ),
    }
    fields::add(&mut page, &results, slices)?;
    time_series::add(&mut page, &results, folder)?;
    solver::add(&mut page, &results)?;
    page.collapsible("The case as it was run", &case);
    Ok(page)
}

fn add_summary(page: &mut Page, summary: &Summary) {
    let cells = text::count(summary.cells, "cell");
    let subdomains = text::count(summary.subdomains, "subdomain");
    let ranks = text::count(summary.ranks, "rank");
    let date = summary.date_at_zero.as_ref().map_or(String::new(), |date| format!(" Time 0 is {date}."));
    page.paragraph(&format!("{cells} in {subdomains} on {ranks}, by vadose {}.{date}", summary.version));
    page.verbatim(&summary.to_string());
    for warning in summary.error.iter().chain(&summary.case_warnings).chain(&summary.warnings) {
        page.warning(warning);
    }
}

/// A chart with the time of the run along its horizontal axis.
fn chart_over_time(caption: &str, time_unit: &str, y: Scale, lines: Vec<PlotLine>) -> CaptionedChart {
    (caption.into(), Chart { x: Scale::linear("time", time_unit), y, lines })
}
