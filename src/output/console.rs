//! Standard error: findings, notes and the progress bar.

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anstyle::Style;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::style::{BOLD, ERROR, WARNING};
use crate::support::error::Error;
use crate::support::finding::Finding;
use crate::support::printable::printable;

/// Quick work shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(300);

pub(crate) struct Console {
    has_findings: AtomicBool,
    warnings: AtomicU64,
    /// Whether the bar covers many tables, whose own bars it replaces.
    has_overall_bar: AtomicBool,
    /// With the time that its work began.
    bar: Mutex<Option<(ProgressBar, Instant)>>,
}

impl Console {
    pub fn new() -> Self {
        Self { has_findings: false.into(), warnings: 0.into(), has_overall_bar: false.into(), bar: Mutex::new(None) }
    }

    fn say(&self, style: Style, label: &str, message: impl Display) {
        let style = if std::io::stderr().is_terminal() { style } else { Style::new() };
        let line = format!("{style}{label}:{style:#} {}\n", printable(&message.to_string()));
        let write = || drop(anstream::stderr().write_all(line.as_bytes()));
        match self.bar.lock().as_deref() {
            Ok(Some((bar, _))) => bar.suspend(write),
            _ => write(),
        }
    }

    pub fn note(&self, message: impl Display) {
        self.say(BOLD, "note", message);
    }

    pub fn error(&self, error: &Error) {
        self.say(ERROR, "error", error);
    }

    /// Reports something wrong that the work goes on past. The exit status will be 1.
    pub fn warn(&self, error: &Error) {
        self.mark_findings();
        self.warnings.fetch_add(1, Ordering::Relaxed);
        self.say(WARNING, "warning", error);
    }

    pub fn warning_count(&self) -> u64 {
        self.warnings.load(Ordering::Relaxed)
    }

    /// Reports findings and empties the list.
    pub fn report(&self, findings: &mut Vec<Finding>) {
        findings.drain(..).for_each(|finding| self.warn(&finding.error));
    }

    /// Makes the exit status 1, for findings that went to standard output.
    pub fn mark_findings(&self) {
        self.has_findings.store(true, Ordering::Relaxed);
    }

    pub fn has_findings(&self) -> bool {
        self.has_findings.load(Ordering::Relaxed)
    }

    /// Replaces the bar with one for `total` units of work.
    pub fn start_progress(&self, what: &str, total: u64) {
        if self.has_overall_bar.load(Ordering::Relaxed) {
            return;
        }
        self.end_progress();
        if let (true, Ok(mut slot)) = (std::io::stderr().is_terminal(), self.bar.lock()) {
            let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}% {eta}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::hidden()).with_style(style);
            *slot = Some((bar.with_message(printable(what).into_owned()), Instant::now()));
        }
    }

    pub fn advance(&self, done: u64) {
        if let Ok(Some((bar, started))) = self.bar.lock().as_deref() {
            if bar.is_hidden() && started.elapsed() > BAR_DELAY {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.inc(done);
        }
    }

    /// Shows one bar of `total` units while `work` runs, in place of those that its steps start.
    pub fn with_overall_progress<T>(&self, total: u64, work: impl FnOnce() -> T) -> T {
        self.start_progress("", total);
        self.has_overall_bar.store(true, Ordering::Relaxed);
        let result = work();
        self.has_overall_bar.store(false, Ordering::Relaxed);
        self.end_progress();
        result
    }

    /// Names the step that the overall bar is at, and puts the bar where that step starts.
    pub fn start_step(&self, what: &str, done: u64) {
        if let Ok(Some((bar, _))) = self.bar.lock().as_deref() {
            bar.set_message(printable(what).into_owned());
            bar.set_position(done);
        }
    }

    pub fn end_progress(&self) {
        if self.has_overall_bar.load(Ordering::Relaxed) {
            return;
        }
        if let Some((bar, _)) = self.bar.lock().ok().and_then(|mut slot| slot.take()) {
            bar.finish_and_clear();
        }
    }

    /// Reports a batch's findings and counts its work.
    pub fn absorb(&self, findings: &mut Vec<Finding>, done: u64) {
        self.report(findings);
        self.advance(done);
    }
}
