//! The objects of 5.x and MariaDB, from each database's folder and from the `mysql` database.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::system_row::SystemRow;
use super::system_tables::SystemTables;
use super::text_file::TextFile;
use super::{
    Database, GeneralTablespace, Name, Objects, Session, SqlMode, Trigger, TriggerText, User, View, Wanted, Word, aria,
    keep, programs,
};
use crate::catalog::dictionary::file_name;
use crate::format::page::fsp::Flags;
use crate::support::error::{Error, Result, bail};
use crate::support::text::read_file;

const VIEW_MAGIC: &[u8; 10] = b"TYPE=VIEW\n";
const TRIGGERS_MAGIC: &[u8] = b"TYPE=TRIGGERS\n";
/// Files from before 5.1.21 name no character set, and the server then takes these.
const OLD_CHARSET: &str = "utf8";
const OLD_COLLATION: &str = "utf8_general_ci";

/// Adds the databases in `directory`, which may also be one database's own folder.
pub(super) fn read_databases(directory: &Path, is_wanted: Wanted<'_>, objects: &mut Objects) {
    let folders = entries(directory, &mut objects.faults).into_iter().filter(|path| path.is_dir());
    for folder in folders.chain([directory.to_owned()]) {
        let schema = file_name::schema(&folder.join("db.opt"));
        // Only root can read a file system's own folder.
        if is_wanted(&schema) && schema != "lost+found" {
            read_database(&folder, &schema, objects);
        }
    }
}

/// Adds what else a data directory has: its routines, events and general tablespaces.
pub(super) fn read_server(tables: SystemTables<'_>, is_wanted: Wanted<'_>, objects: &mut Objects) {
    objects.tablespaces.extend(tables.0.general_tablespaces().iter().map(|space| {
        let file = space.file.as_ref().map(|file| file.strip_prefix(tables.0.path()).unwrap_or(file));
        GeneralTablespace {
            name: space.name.clone(),
            file: file.map_or_else(|| format!("{}.ibd", space.name), |file| file.to_string_lossy().into_owned()),
            block_size: GeneralTablespace::block_size_in(Flags(space.flags)),
            ..GeneralTablespace::default()
        }
    }));
    if !has_files(&tables.path("proc")) {
        objects.notes.push("the directory has no table mysql/proc, so the export has no routines".into());
    }
    for (name, row) in program_rows(tables, ("proc", "routine"), is_wanted, &mut objects.faults) {
        keep(programs::old_routine(&name, &row), ("routine", &name), &mut objects.routines, &mut objects.faults);
    }
    for (name, row) in program_rows(tables, ("event", "event"), is_wanted, &mut objects.faults) {
        let event = programs::old_session(&row).and_then(|session| programs::event(&name, session, &row, "body"));
        keep(event, ("event", &name), &mut objects.events, &mut objects.faults);
    }
}

/// The wanted rows of `mysql.proc` or `mysql.event`. Those of an Aria table become faults.
fn program_rows(
    tables: SystemTables<'_>,
    (table, kind): (&str, &str),
    is_wanted: Wanted<'_>,
    faults: &mut Vec<Error>,
) -> Vec<(Name, SystemRow)> {
    let path = tables.path(table);
    if path.with_extension("MAD").exists() {
        let mut names = Vec::new();
        let read = aria::read_names(&path, &mut names);
        faults.extend(read.err().map(|error| error.context(format_args!("any {kind}s are left out"))));
        let reason = || Error::new("MariaDB keeps it in an Aria table, which is not supported");
        faults.extend(names.iter().filter(|name| is_wanted(&name.schema)).map(|name| name.left_out(kind, reason())));
        return Vec::new();
    }
    // 5.0 has no events, and a copy of the InnoDB files alone has no trace of either table.
    if !has_files(&path) {
        return Vec::new();
    }
    let rows = tables.rows(table, &format!("{kind}s"), faults).into_iter();
    rows.map(|row| (Name::new(&row.text("db"), &row.text("name")), row))
        .filter(|(name, _)| is_wanted(&name.schema))
        .collect()
}

fn has_files(table: &Path) -> bool {
    ["frm", "MYI", "MYD", "MAD"].iter().any(|extension| table.with_extension(extension).exists())
}

fn entries(folder: &Path, faults: &mut Vec<Error>) -> Vec<PathBuf> {
    let listed = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = listed.unwrap_or_else(|error| {
        faults.push(Error::from(error).context("views and triggers may be lost").in_file(folder));
        Vec::new()
    });
    paths.sort();
    paths
}

fn read_database(folder: &Path, schema: &str, objects: &mut Objects) {
    let mut database = Database::named(schema);
    let mut files = entries(folder, &mut objects.faults);
    files.retain(|path| path.extension().is_some_and(|end| end == "frm" || end == "TRG") || path.ends_with("db.opt"));
    files.retain(|path| path.is_file());
    for path in &files {
        let name = Name::new(schema, &file_name::table(path));
        let in_file = |error: Error| error.in_file(path);
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("opt") => {
                let read = read_file(path).and_then(|file| read_options(TextFile(&file), &mut database));
                objects
                    .faults
                    .extend(read.err().map(|error| in_file(error.context("the database's collation is lost"))));
            }
            Some("frm") if is_view(path) => {
                let view = read_file(path).and_then(|file| view(&name, TextFile(&file))).map_err(in_file);
                keep(view, ("view", &name), &mut objects.views, &mut objects.faults);
            }
            Some("TRG") => match read_file(path).and_then(|file| triggers(&name, TextFile(&file))) {
                Ok(triggers) => objects.triggers.extend(triggers),
                Err(error) => objects.faults.push(name.left_out("each trigger of", in_file(error))),
            },
            _ => {}
        }
    }
    objects.databases.extend((!files.is_empty()).then_some(database));
}

fn read_options(file: TextFile<'_>, database: &mut Database) -> Result<()> {
    database.comment = file.text("comment").unwrap_or_default();
    database.collation = Some(Word::new(&file.text("default-collation").unwrap_or_default())?);
    Ok(())
}

fn is_view(path: &Path) -> bool {
    let mut start = [0; VIEW_MAGIC.len()];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == *VIEW_MAGIC
}

fn view(name: &Name, file: TextFile<'_>) -> Result<View> {
    let number = |key: &str| file.number(key).ok_or_else(|| Error::new(format!("it has no `{key}`")));
    // MariaDB numbers the two algorithms the other way round, in the files that it signs.
    let algorithm = match (number("algorithm")?, file.text("mariadb-version").is_some()) {
        (1, false) | (2, true) => "TEMPTABLE",
        (2, false) | (1, true) => "MERGE",
        _ => "UNDEFINED",
    };
    let check_option = match number("with_check_option")? {
        0 => None,
        1 => Some("LOCAL"),
        _ => Some("CASCADED"),
    };
    Ok(View {
        name: name.clone(),
        definer: User {
            name: file.text("definer_user").unwrap_or_default(),
            host: file.text("definer_host").unwrap_or_default(),
        },
        session: Session {
            sql_mode: SqlMode::Names(Vec::new()),
            client: programs::charset(file.text("client_cs_name").as_deref().unwrap_or(OLD_CHARSET))?,
            connection_collation: Word::new(file.text("connection_cl_name").as_deref().unwrap_or(OLD_COLLATION))?,
            database_collation: None,
        },
        algorithm,
        runs_as_definer: number("suid")? != 0,
        columns: Vec::new(),
        query: file.bytes("query")?,
        check_option,
        is_broken: false,
    })
}

fn triggers(table: &Name, file: TextFile<'_>) -> Result<Vec<Trigger>> {
    let statements = file.strings("triggers")?;
    let modes: Vec<u64> = file.text("sql_modes").unwrap_or_default().split(' ').flat_map(str::parse).collect();
    if !file.0.starts_with(TRIGGERS_MAGIC) || statements.is_empty() || modes.len() != statements.len() {
        bail!("it is damaged or cut short");
    }
    let (clients, connections) = (file.strings("client_cs_names")?, file.strings("connection_cl_names")?);
    let databases = file.strings("db_cl_names")?;
    let trigger = |(position, (statement, mode))| {
        let of = |list: &[Vec<u8>]| list.get(position).map(|name: &Vec<u8>| String::from_utf8_lossy(name).into_owned());
        let session = Session {
            sql_mode: SqlMode::Bits(mode),
            client: programs::charset(of(&clients).as_deref().unwrap_or(OLD_CHARSET))?,
            connection_collation: Word::new(of(&connections).as_deref().unwrap_or(OLD_COLLATION))?,
            database_collation: of(&databases).as_deref().map(Word::new).transpose()?,
        };
        Ok(Trigger { table: table.clone(), session, text: TriggerText::Statement(statement) })
    };
    statements.into_iter().zip(modes).enumerate().map(trigger).collect()
}
