//! `vadose report`: one self-contained HTML page of a run or a study.

mod curves;
mod fields;
mod page;
mod section;

pub(crate) use section::Slice;

use std::io::Read;
use std::path::{Path, PathBuf};

use super::study;
use crate::base::error::{Error, Result};
use crate::base::text;
use crate::case::Case;
use crate::io::{Folder, Results};
use page::Page;

/// Returns where the page is.
pub(crate) fn write(folder: &Path, out: Option<PathBuf>, slices: &[Slice]) -> Result<PathBuf> {
    let path = out.unwrap_or_else(|| Folder::at(folder).report());
    let mut beginning = Vec::new();
    if path.is_file()
        && std::fs::File::open(&path)
            .and_then(|file| file.take(page::BEGINNING.len() as u64).read_to_end(&mut beginning))
            .is_ok()
        && !page::BEGINNING.as_bytes().starts_with(&beginning)
    {
        return Err(Error::input(format!("{} exists and is no report; name another file with --out", path.display())));
    }
    let page = match [study::archive_path(folder), Folder::at(folder).results()].map(|file| file.exists()) {
        [true, false] if !slices.is_empty() => {
            return Err(Error::input("--slice: a study has no fields; name the folder of one of its runs"));
        }
        [true, false] => of_study(folder)?,
        [_, true] => of_run(folder, slices)?,
        _ => {
            return Err(Error::input(format!(
                "{} is no folder with results.vtkhdf or study.h5; name one that `vadose run` or `vadose study` has written",
                folder.display()
            )));
        }
    };
    std::fs::write(&path, page.finish()).map_err(|cause| Error::writing(&path, cause)).map(|()| path)
}

fn of_study(folder: &Path) -> Result<Page> {
    let table = study::read_archive(folder)?;
    let mut page = Page::new(&table.title);
    page.table(&table.short_lines());
    page.charts("Along the study", study::charts(&table));
    Ok(page)
}

fn of_run(folder: &Path, slices: &[Slice]) -> Result<Page> {
    let results = Results::open(folder)?;
    let (case, summary) = (results.case()?, results.summary().ok());
    let title = summary.as_ref().map(|summary| summary.title.clone());
    let mut page = Page::new(&title.or_else(|| Some(Case::parse(&case, folder).ok()?.title())).unwrap_or_default());
    match &summary {
        Some(summary) => {
            let [cells, subdomains, ranks] =
                [(summary.cells, "cell"), (summary.subdomains, "subdomain"), (summary.ranks, "rank")]
                    .map(|(amount, noun)| text::count(amount, noun));
            let date = summary.date_at_zero.as_ref().map_or(String::new(), |date| format!(" Time 0 is {date}."));
            page.paragraph(&format!("{cells} in {subdomains} on {ranks}, by vadose {}.{date}", summary.version));
            page.verbatim(&summary.to_string());
            summary
                .error
                .iter()
                .chain(&summary.case_warnings)
                .chain(&summary.warnings)
                .for_each(|warning| page.warning(warning));
        }
        None => page.warning(
            "This run has not ended: it is still going, or was killed. Its iteration history comes with its end.",
        ),
    }
    fields::add(&mut page, &results, slices)?;
    curves::add(&mut page, &results, folder)?;
    page.folded("The case as it was run", &case);
    Ok(page)
}
