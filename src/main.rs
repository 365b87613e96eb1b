//! The `ibdinspect` command.

fn main() {}
