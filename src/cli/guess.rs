//! `--guess`: `ddl`, `dump` and `recover` for a table whose definition is lost.

use super::context::Context;
use super::dump_request::DumpRequest;
use crate::support::error::{Result, bail};

#[derive(clap::Args)]
pub(super) struct GuessOptions {}

impl GuessOptions {
    pub fn is_set(&self) -> bool {
        false
    }

    pub fn recover(&self, _: &DumpRequest<'_>, _: &Context<'_>) -> Result<()> {
        bail!("this is not built yet")
    }

    pub fn ddl(&self, _: &std::path::Path, _: &Context<'_>) -> Result<()> {
        bail!("this is not built yet")
    }

    pub fn dump(&self, _: &DumpRequest<'_>, _: &Context<'_>) -> Result<()> {
        bail!("this is not built yet")
    }
}
