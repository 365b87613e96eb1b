//! Where data goes: standard output, or a file that gets its name only once it is whole.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once};

use anstyle::Style;
use tempfile::TempPath;

use crate::support::error::{Error, Result};
use crate::support::printable::printable;

/// The file being written, for the signal handlers to remove.
static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);

pub(crate) fn remove_unfinished_files() {
    if let Some(path) = UNFINISHED.try_lock().ok().and_then(|mut path| path.take()) {
        let _ = std::fs::remove_file(path);
    }
}

pub(crate) struct Output {
    writer: BufWriter<File>,
    /// The temporary file, and the name that it gets.
    renames: Option<(TempPath, PathBuf)>,
    /// The terminal's width, where the output is one.
    pub width: Option<usize>,
    coloured: bool,
}

fn unwritable(error: std::io::Error, path: &Path) -> Error {
    Error::from(error).context("cannot write").in_file(path)
}

impl Output {
    pub fn stdout() -> Result<Self> {
        let stdout = std::io::stdout();
        // The standard library's own handle would search every block for its last newline.
        #[cfg(unix)]
        let file = std::os::fd::AsFd::as_fd(&stdout).try_clone_to_owned()?;
        #[cfg(windows)]
        let file = std::os::windows::io::AsHandle::as_handle(&stdout).try_clone_to_owned()?;
        let coloured = stdout.is_terminal() && anstream::stdout().current_choice() != anstream::ColorChoice::Never;
        Ok(Self { coloured, ..Self::new(file.into()) })
    }

    fn new(file: File) -> Self {
        let width = || terminal_size::terminal_size_of(&file).map_or(usize::MAX, |(width, _)| width.0.into());
        let width = file.is_terminal().then(width);
        Self { writer: BufWriter::with_capacity(32 << 10, file), renames: None, width, coloured: false }
    }

    /// Refuses to replace any of `inputs`, or any other file of a server.
    pub fn create(path: &Path, inputs: &[&Path]) -> Result<Self> {
        let refuse = |cause: &str| Err(Error::new(cause).in_file(path).hint("Give -o another path"));
        if let Ok(existing) = path.metadata() {
            let is_servers =
                path.extension().is_some_and(|extension| ["ibd", "frm", "cfp"].iter().any(|kind| extension == *kind));
            if inputs.iter().any(|input| same_file::is_same_file(input, path).unwrap_or(false)) {
                return refuse("the output would overwrite an input");
            } else if existing.is_dir() {
                return refuse("the output is a folder");
            } else if is_servers || (existing.is_file() && crate::catalog::folder::holds_tables(path)) {
                return refuse("the output would overwrite a table's file");
            }
            #[cfg(unix)]
            if std::os::unix::fs::FileTypeExt::is_block_device(&existing.file_type()) {
                return refuse("the output is a disk");
            }
            // A rename would replace /dev/null, or a pipe, with a file.
            if !existing.is_file() {
                return File::options().write(true).open(path).map(Self::new).map_err(|error| unwritable(error, path));
            }
        }
        static ON_INTERRUPT: Once = Once::new();
        ON_INTERRUPT.call_once(|| {
            let _ = ctrlc::set_handler(|| {
                remove_unfinished_files();
                std::process::exit(130);
            });
        });
        // Write through a link, not over it.
        let path = &path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let create = |temporary: &Path| File::options().write(true).create_new(true).open(temporary);
        let made = tempfile::Builder::new().prefix(".ibdinspect-").suffix(".partial").make_in(folder, create);
        let (file, temporary) = made.map_err(|error| unwritable(error.kind().into(), path))?.into_parts();
        if let Ok(mut unfinished) = UNFINISHED.lock() {
            *unfinished = Some(temporary.to_path_buf());
        }
        Ok(Self { renames: Some((temporary, path.to_owned())), ..Self::new(file) })
    }

    pub fn is_coloured(&self) -> bool {
        self.coloured
    }

    #[cold]
    fn failed(&self, error: std::io::Error) -> Error {
        unwritable(error, self.renames.as_ref().map_or(Path::new("standard output"), |(_, path)| path))
    }

    #[inline]
    fn raw(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).map_err(|error| self.failed(error))
    }

    /// Writes data as it is, except to a terminal, which gets control characters escaped.
    pub fn data(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        if self.width.is_none() {
            return self.raw(bytes.as_ref());
        }
        for piece in String::from_utf8_lossy(bytes.as_ref()).replace("\r\n", "\n").split_inclusive(['\n', '\t']) {
            let text = piece.trim_end_matches(['\n', '\t']);
            self.raw(printable(text).as_bytes())?;
            self.raw(&piece.as_bytes()[text.len()..])?;
        }
        Ok(())
    }

    /// Writes text for people, with control characters escaped.
    pub fn text(&mut self, style: Style, text: impl Display) -> Result<()> {
        self.printable_text(style, &printable(&text.to_string()))
    }

    /// The same for text that has none.
    #[inline]
    pub(super) fn printable_text(&mut self, style: Style, text: &str) -> Result<()> {
        match self.coloured {
            true => self.raw(format!("{style}{text}{style:#}").as_bytes()),
            false => self.raw(text.as_bytes()),
        }
    }

    #[inline]
    pub(super) fn spaces(&mut self, mut count: usize) -> Result<()> {
        const SPACES: [u8; 64] = [b' '; 64];
        while count > 0 {
            self.raw(&SPACES[..count.min(SPACES.len())])?;
            count = count.saturating_sub(SPACES.len());
        }
        Ok(())
    }

    pub fn line(&mut self, style: Style, text: impl Display) -> Result<()> {
        self.text(style, text)?;
        self.end_line()
    }

    pub fn end_line(&mut self) -> Result<()> {
        self.raw(b"\n")
    }

    /// Writes at an offset, leaving a hole before it.
    pub fn data_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        std::io::Seek::seek(&mut self.writer, std::io::SeekFrom::Start(offset)).map_err(|error| self.failed(error))?;
        self.raw(bytes)
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().map_err(|error| self.failed(error))
    }

    /// Without this call, a file is removed.
    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        let Some((temporary, path)) = self.renames.take() else { return Ok(()) };
        // A full disk can show only now.
        let synced = self.writer.get_ref().sync_data();
        drop(self);
        synced
            .and_then(|()| temporary.persist(&path).map_err(|failed| failed.error))
            .map_err(|error| unwritable(error, &path))
    }
}
