//! `dump --before-trx` and `--versions`: rows as they were.

use super::context::Context;
use super::dump_request::DumpRequest;
use crate::support::error::{Result, bail};

#[derive(clap::Args)]
pub(super) struct PastOptions {}

impl PastOptions {
    pub fn is_set(&self) -> bool {
        false
    }

    pub fn dump(&self, _: &DumpRequest<'_>, _: &Context<'_>) -> Result<()> {
        bail!("this is not built yet")
    }
}
