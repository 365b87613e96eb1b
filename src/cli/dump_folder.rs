//! `dump DIR -o OUTDIR`: every table of a data directory, a file each.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::context::Context;
use super::dump_request::DumpRequest;
use crate::catalog::dictionary::{Definition, file_name};
use crate::catalog::folder;
use crate::catalog::open::Files;
use crate::support::error::{Error, Result};
use crate::support::text::counted;

/// Most file systems take 255 bytes.
const LONGEST_STEM: usize = 200;

/// Names for output files that stay in their folder, and differ even where letter case does not count.
#[derive(Default)]
pub(super) struct FileNames(BTreeSet<String>);

impl FileNames {
    /// The parts are joined by dots.
    pub fn next(&mut self, parts: &[&str], extension: &str) -> String {
        let mut stem = String::new();
        for part in parts.iter().filter(|part| !part.is_empty()) {
            stem += if stem.is_empty() { "" } else { "." };
            for character in part.chars() {
                let is_safe =
                    character.is_alphanumeric() || character == '_' || (!stem.is_empty() && "-#".contains(character));
                match () {
                    _ if stem.len() > LONGEST_STEM => break,
                    _ if is_safe => stem.push(character),
                    _ => stem += &format!("@{:04x}", u32::from(character)),
                }
            }
        }
        let numbered =
            (1..).map(|number| if number == 1 && !stem.is_empty() { stem.clone() } else { format!("{stem}~{number}") });
        let free = numbered.into_iter().find(|name| self.0.insert(name.to_lowercase()));
        format!("{}.{extension}", free.unwrap_or_default())
    }
}

pub(super) fn make_folder(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path).map_err(|error| Error::from(error).context("cannot make the folder").in_file(path))
}

#[derive(clap::Args)]
pub(super) struct ServerOptions {}

impl ServerOptions {
    pub fn dump(&self, request: &DumpRequest<'_>, context: &Context<'_>) -> Result<()> {
        run(request, context)
    }
}

fn run(args: &DumpRequest<'_>, context: &Context<'_>) -> Result<()> {
    let first = args.paths.first().map_or(Path::new(""), PathBuf::as_path);
    let Some(out) = &context.output_path else {
        let error = Error::new("it is a folder, and its tables need a folder to go to");
        return Err(error.in_file(first).hint("Add -o OUTDIR, or name one table's .ibd file"));
    };
    let listing = folder::list(args.paths);
    listing.errors.iter().for_each(|error| context.console.warn(error));
    if listing.groups.is_empty() {
        return Err(folder::nothing_in(first));
    }
    make_folder(out)?;
    let (mut names, mut done, mut failed) = (FileNames::default(), 0, 0);
    for error in listing.tables_elsewhere() {
        context.console.warn(&error);
        failed += 1;
    }
    for group in listing.groups.iter().filter(|group| !file_name::is_old_fulltext(&group[0])) {
        let opened = Files::open_readable(group, &context.options, |error| context.console.warn(error));
        let opened = opened.and_then(|files| Ok((files.all_definitions_named()?, files)));
        let Ok((definitions, files)) = opened.inspect_err(|error| context.console.warn(error)) else {
            failed += 1;
            continue;
        };
        // The server's hidden tables, such as a FULLTEXT index's, are made again when the rest are loaded.
        let is_wanted = |found: &&Definition| !found.table.hidden || context.options.table.is_some();
        for definition in definitions.iter().filter(is_wanted) {
            let table = match files.table_as(definition) {
                Ok(table) => context.announce(table),
                Err(error) => {
                    context.console.warn(&error);
                    failed += 1;
                    continue;
                }
            };
            let schema = Some(table.table.schema.clone()).filter(|schema| !schema.is_empty());
            let schema = schema.unwrap_or_else(|| file_name::schema(&group[0]));
            let path = out.join(names.next(&[&schema, &table.table.name], context.format.extension()));
            let mut output = context.create(&path, group)?;
            match args.print(&table, &mut output, context).and_then(|()| output.finish()) {
                Ok(()) => done += 1,
                // The next table would meet the same full disk.
                Err(error) if error.is_io() => return Err(error),
                Err(error) => {
                    context.console.warn(&error);
                    failed += 1;
                }
            }
        }
    }
    if done == 0 {
        return Err(Error::new("no table in it could be exported").in_file(first));
    }
    let failures = if failed > 0 { format!("; {failed} could not be read") } else { String::new() };
    context.console.note(format!("wrote {} to {}{failures}", counted(done, "table"), out.display()));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_in_their_folder_and_apart() {
        let mut names = FileNames::default();
        assert_eq!(names.next(&["..", "/etc/x"], "sql"), "@002e@002e.@002fetc@002fx.sql");
        assert_eq!(names.next(&["shop", "회원"], "sql"), "shop.회원.sql");
        assert_eq!(names.next(&["SHOP", "회원"], "sql"), "SHOP.회원~2.sql");
    }
}
