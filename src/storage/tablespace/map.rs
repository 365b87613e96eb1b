//! A file mapped read-only, and what happens when it changes under the map.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use memmap2::{Mmap, MmapOptions};

use crate::support::error::{Error, Result};

pub(crate) struct MappedFile {
    path: PathBuf,
    map: Mmap,
    opened_as: Option<(u64, SystemTime)>,
}

fn length_and_time(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
    Some((metadata.len(), metadata.modified().ok()?))
}

impl MappedFile {
    pub fn open(path: &Path) -> Result<Self> {
        Self::map(path).map_err(|error| error.hint("Check the path and its permissions").in_file(path))
    }

    fn map(path: &Path) -> Result<Self> {
        let kind = path.metadata()?.file_type();
        if kind.is_dir() {
            return Err(Error::new("it is a folder").hint("Name a file in it; `ibdinspect tables` lists them"));
        }
        // Opening a pipe would wait for a writer.
        #[cfg(unix)]
        if !kind.is_file() && !std::os::unix::fs::FileTypeExt::is_block_device(&kind) {
            return Err(Error::new("it is a pipe or a device that cannot be mapped").hint("Copy it to a file first"));
        }
        let opened_as = length_and_time(path);
        let mut file = File::open(path)?;
        // A block device has no length in its metadata.
        let len = file.seek(SeekFrom::End(0))?;
        if len == 0 {
            return Err(
                Error::new("the file is empty").hint("Look for another copy, or try `ibdinspect carve` on the disk")
            );
        }
        let len = usize::try_from(len).map_err(|_| Error::new("the file is too large for a 32-bit program"))?;
        // SAFETY: the map is read-only, and every read of it is bounds-checked. Another process can still change
        // the file; `check_unchanged` reports that, and `exit_on_lost_pages` covers a file that shrinks.
        let map = unsafe { MmapOptions::new().len(len).map(&file)? };
        Ok(Self { path: path.to_owned(), map, opened_as })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.map
    }

    /// Has each page fault read 2 MiB of the file and map it as one huge page, where Linux and the file system can.
    pub fn read_in_large_pieces(&self) {
        #[cfg(target_os = "linux")]
        let _ = self.map.advise(memmap2::Advice::HugePage);
    }

    /// Has the disk start on these bytes, and does not wait for them.
    #[cfg_attr(not(unix), allow(unused_variables))]
    pub fn request(&self, bytes: std::ops::Range<usize>) {
        #[cfg(unix)]
        if !bytes.is_empty() && bytes.end <= self.map.len() {
            let _ = self.map.advise_range(memmap2::Advice::WillNeed, bytes.start, bytes.len());
        }
    }

    pub fn check_unchanged(&self) -> Result<()> {
        if length_and_time(&self.path) == self.opened_as {
            return Ok(());
        }
        let error = Error::new("the file changed while it was read, so the output may mix old and new pages");
        Err(error.in_file(&self.path).hint("Read a copy taken with FLUSH TABLES ... FOR EXPORT, or stop the server"))
    }
}

/// Makes a read of a mapped page that is gone end the program with a message and status 2, not a bare SIGBUS, and
/// likewise the SIGABRT of an allocation that fails. `clean_up` runs first.
#[cfg(unix)]
pub(crate) fn exit_on_lost_pages(clean_up: fn()) {
    static CLEAN_UP: std::sync::OnceLock<fn()> = std::sync::OnceLock::new();
    extern "C" fn handler(signal: libc::c_int) {
        const LOST: &str = "error: an input file shrank while it was read, or its disk failed, so the output is \
            incomplete. Read a copy taken with FLUSH TABLES ... FOR EXPORT, or stop the server.\n";
        const NO_MEMORY: &str = "error: there is not enough memory, so the output is incomplete. A value is held whole: \
            leave a huge one out with --columns, or allow more memory.\n";
        let message = if signal == libc::SIGBUS { LOST } else { NO_MEMORY };
        static ENTERED: std::sync::Once = std::sync::Once::new();
        // A second thread that faults waits here until the first has ended the process.
        ENTERED.call_once(|| {
            // The signal comes from this thread's own read of the map or call of abort, never from inside the allocator.
            CLEAN_UP.get().inspect(|clean_up| clean_up());
            // SAFETY: both calls are async-signal-safe, and the pointer and length are those of a constant.
            unsafe {
                libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
                libc::_exit(2);
            }
        });
    }
    CLEAN_UP.get_or_init(|| clean_up);
    for signal in [libc::SIGBUS, libc::SIGABRT] {
        // SAFETY: the handler has the signature that `signal` expects, and never returns to the faulting read.
        unsafe { libc::signal(signal, handler as extern "C" fn(libc::c_int) as libc::sighandler_t) };
    }
}

/// Windows does not let a mapped file shrink.
#[cfg(not(unix))]
pub(crate) fn exit_on_lost_pages(_: fn()) {}
