//! A folder of output files, and their names.

use std::collections::BTreeSet;
use std::path::Path;

use crate::support::error::{Error, Result};

/// Most file systems take 255 bytes.
const LONGEST_STEM: usize = 200;

/// Names for output files that stay in their folder, and differ even where letter case does not count.
#[derive(Default)]
pub(crate) struct FileNames(BTreeSet<String>);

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

pub(crate) fn make_folder(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path).map_err(|error| Error::from(error).context("cannot make the folder").in_file(path))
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
