use std::path::PathBuf;

use super::Context;
use crate::error::{Result, bail};

/// Predict whether an ALTER TABLE is instant, rebuilds the table, or blocks writes
#[derive(clap::Args)]
pub(super) struct Args {
    /// Tablespaces, folders or dictionary JSON
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub(super) fn run(_: &Args, _: &Context<'_>) -> Result<()> {
    bail!("plan is not built yet")
}
