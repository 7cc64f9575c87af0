//! `serve --report`, the only file that the server writes. It holds public values alone.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use oblige_protocol::report::Report;

use super::ServerOptions;
use crate::ServerError;

pub(super) struct ReportFile {
    path: PathBuf,
    /// Where it is written first. None for a device or a pipe, which must not be replaced.
    draft: Option<PathBuf>,
}

impl ReportFile {
    /// Fails now, rather than after the job.
    pub fn check(path: &Path, options: &ServerOptions) -> Result<Self, ServerError> {
        let is_input = |input: &PathBuf| {
            input
                .canonicalize()
                .is_ok_and(|input| path.canonicalize().is_ok_and(|path| path == input))
        };
        if path.is_dir()
            || options.collateral.iter().chain(&options.job).chain(&options.operator).any(is_input)
        {
            return Err(ServerError::file(
                path,
                "it is a folder or an input; give --report another file",
            ));
        }
        let replaceable = path.symlink_metadata().map_or(true, |found| found.is_file());
        let draft =
            replaceable.then(|| path.with_added_extension(format!("{}.tmp", std::process::id())));
        if let Some(draft) = &draft {
            fs::File::create_new(draft)
                .and_then(|_| fs::remove_file(draft))
                .map_err(|e| ServerError::file(path, e))?;
        }
        Ok(Self { path: path.into(), draft })
    }

    pub fn write(self, report: &Report) -> Result<(), ServerError> {
        let json = serde_json::to_string_pretty(report).expect("a report is plain data") + "\n";
        let written = match &self.draft {
            None => write_private(&self.path, &json),
            Some(draft) => write_private(draft, &json)
                .and_then(|()| fs::rename(draft, &self.path))
                .inspect_err(|_| {
                    let _ = fs::remove_file(draft);
                }),
        };
        written.map_err(|e| ServerError::file(&self.path, e))
    }
}

fn write_private(path: &Path, text: &str) -> io::Result<()> {
    let mut options = fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create(true).truncate(true).open(path)?.write_all(text.as_bytes())
}
