//! One error type: the cause, where it was met, and what to try next.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::support::printable::printable;

/// The result of reading a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be read. It prints as one message that is safe for a terminal.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, Default)]
struct Details {
    cause: String,
    file: Option<PathBuf>,
    page: Option<u32>,
    offset: Option<usize>,
    hint: Option<String>,
    io_kind: Option<std::io::ErrorKind>,
}

impl Error {
    #[cold]
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self(Box::new(Details { cause: cause.into(), ..Details::default() }))
    }

    /// Like the other setters, keeps an earlier value: the code nearest the fault knows best.
    pub(crate) fn in_file(mut self, file: &Path) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    pub(crate) fn at_page(mut self, page: u32) -> Self {
        self.0.page.get_or_insert(page);
        self
    }

    pub(crate) fn at_offset(mut self, offset: usize) -> Self {
        self.0.offset.get_or_insert(offset);
        self
    }

    /// What the user can try next, as a sentence with no final stop.
    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint.get_or_insert_with(|| hint.into());
        self
    }

    /// Says what was being read, before the cause.
    pub(crate) fn context(mut self, what: impl fmt::Display) -> Self {
        self.0.cause = format!("{what}: {}", self.0.cause);
        self
    }

    /// Says what follows from the cause, after it.
    pub(crate) fn also(mut self, consequence: impl fmt::Display) -> Self {
        self.0.cause = format!("{}; {consequence}", self.0.cause);
        self
    }

    pub(crate) fn cause(&self) -> &str {
        &self.0.cause
    }

    /// The message without its file and page, for a report that has columns for those.
    pub(crate) fn message(&self) -> String {
        Self(Box::new(Details { file: None, page: None, ..*self.0.clone() })).to_string()
    }

    pub(crate) fn is_closed_pipe(&self) -> bool {
        self.0.io_kind == Some(std::io::ErrorKind::BrokenPipe)
    }

    /// Whether the system failed to read or write, as opposed to a file's content being wrong.
    pub(crate) fn is_io(&self) -> bool {
        self.0.io_kind.is_some()
    }

    /// The file in which the fault lies.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// The number of the page on which the fault lies.
    pub fn page(&self) -> Option<u32> {
        self.0.page
    }

    /// The offset of the fault in its page.
    pub fn offset(&self) -> Option<usize> {
        self.0.offset
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.0.file {
            write!(f, "{}: ", printable(&file.to_string_lossy()))?;
        }
        match (self.0.page, self.0.offset) {
            (Some(page), Some(offset)) => write!(f, "page {page}, offset {offset}: ")?,
            (Some(page), None) => write!(f, "page {page}: ")?,
            (None, Some(offset)) => write!(f, "offset {offset}: ")?,
            (None, None) => {}
        }
        write!(f, "{}", printable(&self.0.cause))?;
        match &self.0.hint {
            Some(hint) => write!(f, ". {}.", printable(hint)),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let mut made = Self::new(error.to_string());
        made.0.io_kind = Some(error.kind());
        made
    }
}

/// Returns an [`Error`] with a formatted cause.
macro_rules! bail {
    ($($cause:tt)*) => {
        return Err($crate::support::error::Error::new(format!($($cause)*)))
    };
}
pub(crate) use bail;
