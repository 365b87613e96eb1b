//! The report's data about the whole file: its facts, its map, its trees and its findings.

use serde_json::{Value, json};

use super::text;
use crate::format::page::types;
use crate::jobs::atlas::{Atlas, Cell, Level, Node, Outline};
use crate::model::schema::version_text;
use crate::support::finding::Finding;

pub(super) fn type_name(page_type: u16) -> String {
    types::name(page_type).map_or_else(|| format!("type {page_type}"), String::from)
}

pub(super) fn index_name(atlas: &Atlas<'_>, id: u64) -> Value {
    atlas.names.get(&id).map_or_else(|| json!(format!("#{id}")), |name| text(name))
}

pub(super) fn file(atlas: &Atlas<'_>) -> Value {
    let space = atlas.space;
    let of_table = atlas.tables.first().map(|open| open.table.mysql_version).filter(|version| *version > 0);
    let server = of_table.or_else(|| space.header?.server_version).map(|version| {
        let is_mariadb = atlas.tables.first().is_some_and(|open| open.table.is_mariadb());
        format!("{} {}", if is_mariadb { "MariaDB" } else { "MySQL" }, version_text(version))
    });
    let is_compact = || Some(atlas.tables.first()?.trees.first()?.layout.compact);
    json!({
        "name": text(&space.path.file_name().unwrap_or_default().to_string_lossy()),
        "spaceId": space.id,
        "pageSize": space.size.physical,
        "pageCount": space.page_count(),
        "server": server,
        "rowFormat": space.row_format(is_compact).map(|format| format.name()),
    })
}

pub(super) fn map(atlas: &Atlas<'_>) -> Value {
    let cell = |cell: &Cell| {
        let mut facts = json!({
            "pages": cell.pages,
            "free": cell.free,
            "damaged": cell.damaged,
            "findings": cell.findings,
            "type": cell.kind().map(|(page_type, _)| type_name(page_type)),
            "index": cell.kind().and_then(|(_, id)| Some(index_name(atlas, id?))),
            "level": cell.level,
            "records": cell.records,
            "fill": cell.fill(),
            // A script's numbers hold only 53 bits.
            "lsn": (cell.newest_lsn > 0).then(|| cell.newest_lsn.to_string()),
            "versions": cell.versions,
        });
        let is_implied =
            |key: &str, value: &Value| value.is_null() || (*value == 0 && !["level", "fill"].contains(&key));
        facts.as_object_mut().into_iter().for_each(|facts| facts.retain(|key, value| !is_implied(key, value)));
        facts
    };
    json!({ "pagesPerCell": atlas.map.pages_per_cell, "cells": atlas.map.cells.iter().map(cell).collect::<Vec<_>>() })
}

fn level((number, level): (&u16, &Level)) -> Value {
    let node = |node: &Node| json!({ "page": node.page, "records": node.records, "parent": node.parent });
    let nodes: Vec<Value> = level.nodes.iter().map(node).collect();
    json!({ "level": number, "pages": level.pages, "records": level.records, "fill": level.fill(), "nodes": nodes })
}

pub(super) fn indexes(atlas: &Atlas<'_>) -> Vec<Value> {
    let index = |outline: &Outline| {
        let levels: Vec<Value> = outline.levels.iter().rev().map(level).collect();
        let has_rows = atlas.tables.iter().flat_map(|open| &open.trees).any(|tree| tree.location.id == outline.id);
        let name = index_name(atlas, outline.id);
        json!({ "name": name, "id": outline.id.to_string(), "hasRows": has_rows, "levels": levels })
    };
    atlas.outlines.iter().map(index).collect()
}

/// Any message may quote a key or a value, so a report with no data has only each finding's kind and place.
pub(super) fn findings(atlas: &Atlas<'_>, with_data: bool) -> Vec<Value> {
    let finding = |Finding { kind, error }: &Finding| {
        let message = if with_data { Some(text(error.cause())) } else { None };
        json!({ "kind": kind.name(), "page": error.page(), "offset": error.offset(), "message": message })
    };
    atlas.findings.iter().map(finding).collect()
}
