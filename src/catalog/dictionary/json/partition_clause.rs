//! The PARTITION BY clause, rebuilt from the dictionary.

use super::object::{Object, split_escaped, without_escapes};
use crate::model::schema::TableOptions;
use crate::sql::ddl::{backslash_quoted, in_version_comment, name_quoted_if_needed};
use crate::support::text::quoted_name;

// `dd::Table::enum_partition_type`. Subpartitions use the first six.
const HASH: u64 = 1;
const KEY_51: u64 = 2;
const LINEAR_HASH: u64 = 4;
const LINEAR_KEY_51: u64 = 5;
const LINEAR_KEY_55: u64 = 6;
const RANGE: u64 = 7;
const LIST: u64 = 8;
const RANGE_COLUMNS: u64 = 9;
const LIST_COLUMNS: u64 = 10;

// `dd::Table::enum_default_partitioning`.
const LISTED: u64 = 1;
const COUNTED: u64 = 3;

pub(super) fn clause(table: Object) -> String {
    let partitions: Vec<Object> = table.list("partitions").collect();
    let mut pieces = Vec::new();
    let mut text = "PARTITION BY ".to_owned();
    add_method(&mut pieces, &mut text, table.code("partition_type"), table.text("partition_expression"));
    if table.code("default_partitioning") == COUNTED {
        text += &format!("\nPARTITIONS {}", partitions.len());
    }
    if table.code("subpartition_type") != 0 {
        text += "\nSUBPARTITION BY ";
        add_method(&mut pieces, &mut text, table.code("subpartition_type"), table.text("subpartition_expression"));
        let count = partitions.first().map_or(0, |first| first.list("subpartitions").count());
        if table.code("default_subpartitioning") == COUNTED && count > 0 {
            text += &format!("\nSUBPARTITIONS {count}");
        }
    }
    if table.code("default_partitioning") == LISTED {
        text += &format!("\n({})", definitions(table, &partitions).join(",\n "));
    }
    pieces.push(text);
    in_version_comment(&pieces)
}

/// Adds `RANGE (a)` or its like to `text`. `ALGORITHM = 1` ends a piece, since it needs a comment of its own.
fn add_method(pieces: &mut Vec<String>, text: &mut String, kind: u64, expression: &str) {
    let columns = || {
        let names = split_escaped(expression).filter(|name| !name.is_empty());
        names.map(|name| name_quoted_if_needed(&without_escapes(name))).collect::<Vec<_>>().join(",")
    };
    if (LINEAR_HASH..=LINEAR_KEY_55).contains(&kind) {
        *text += "LINEAR ";
    }
    let method = match kind {
        HASH | LINEAR_HASH => format!("HASH ({expression})"),
        RANGE => format!("RANGE ({expression})"),
        LIST => format!("LIST ({expression})"),
        RANGE_COLUMNS => format!("RANGE  COLUMNS({})", columns()),
        LIST_COLUMNS => format!("LIST  COLUMNS({})", columns()),
        KEY_51 | LINEAR_KEY_51 => {
            pieces.push(std::mem::take(text) + "KEY");
            format!("({})", columns())
        }
        _ => format!("KEY ({})", columns()),
    };
    *text += &method;
}

fn definitions(table: Object, partitions: &[Object]) -> Vec<String> {
    let is_subpartitioned = table.code("subpartition_type") != 0;
    let lists_subpartitions = is_subpartitioned && table.code("default_subpartitioning") == LISTED;
    let mut all = partitions.iter().flat_map(|partition| partition.list("subpartitions").chain([*partition]));
    let any_tablespace = all.any(|partition| partition.options().text("tablespace").is_some());
    let definition = |partition: &Object| {
        let name = name_quoted_if_needed(partition.text("name"));
        let head = format!("PARTITION {name}{}", values(table.code("partition_type"), *partition));
        // Before 8.0.19 the SDI leaves subpartitions out.
        if !lists_subpartitions || partition.list("subpartitions").next().is_none() {
            return format!("{head} {}", options(*partition, !is_subpartitioned, any_tablespace));
        }
        let subpartitions = partition.list("subpartitions").map(|leaf| {
            format!("SUBPARTITION {} {}", name_quoted_if_needed(leaf.text("name")), options(leaf, true, any_tablespace))
        });
        format!("{head}\n ({})", subpartitions.collect::<Vec<_>>().join(",\n  "))
    };
    partitions.iter().map(definition).collect()
}

fn values(kind: u64, partition: Object) -> String {
    let mut values: Vec<Object> = partition.list("values").collect();
    values.sort_by_key(|value| (value.code("list_num"), value.code("column_num")));
    let text = |value: &Object| match (value.flag("max_value"), value.flag("null_value")) {
        (true, _) => "MAXVALUE".to_owned(),
        (_, true) => "NULL".to_owned(),
        _ => value.text("value_utf8").to_owned(),
    };
    let list = |values: &[Object]| format!("({})", values.iter().map(text).collect::<Vec<_>>().join(","));
    match kind {
        RANGE if values.iter().any(|value| value.flag("max_value")) => " VALUES LESS THAN MAXVALUE".to_owned(),
        RANGE | RANGE_COLUMNS => format!(" VALUES LESS THAN {}", list(&values)),
        LIST_COLUMNS if values.iter().any(|value| value.code("column_num") > 0) => {
            let rows = values.chunk_by(|one, next| one.code("list_num") == next.code("list_num"));
            format!(" VALUES IN ({})", rows.map(list).collect::<Vec<_>>().join(","))
        }
        LIST | LIST_COLUMNS => format!(" VALUES IN {}", list(&values)),
        _ => String::new(),
    }
}

/// InnoDB rewrites the options of a partition that has a file: its directory ends in a slash, and it names
/// its tablespace once any partition does.
fn options(partition: Object, has_file: bool, any_tablespace: bool) -> String {
    let stored = partition.options();
    let implied = || (has_file && any_tablespace).then(|| TableOptions::FILE_PER_TABLE.to_owned());
    let count = |key| stored.number::<u64>(key).filter(|count| *count > 0).map(|count| count.to_string());
    let directory = stored.text("data_file_name").map(|path| match has_file && !path.ends_with('/') {
        true => path + "/",
        false => path,
    });
    let options = [
        ("TABLESPACE", stored.text("tablespace").or_else(implied).map(|name| quoted_name(&name))),
        ("NODEGROUP", stored.number::<u16>("nodegroup_id").map(|id| id.to_string())),
        ("MAX_ROWS", count("max_rows")),
        ("MIN_ROWS", count("min_rows")),
        ("DATA DIRECTORY", directory.map(|path| backslash_quoted(&path))),
        ("COMMENT", Some(partition.text("comment")).filter(|text| !text.is_empty()).map(backslash_quoted)),
        ("ENGINE", Some("InnoDB".to_owned())),
    ];
    options.into_iter().filter_map(|(name, value)| Some(format!("{name} = {}", value?))).collect::<Vec<_>>().join(" ")
}
