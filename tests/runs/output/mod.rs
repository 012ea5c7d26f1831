//! What a run stores, and how a later run resumes from it.

mod format_versions;
mod interruptions;
mod restarts;
mod result_files;
