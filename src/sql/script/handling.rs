//! What kind of statement its first words start.

use crate::sql::token::Token;

const OTHER_VERBS: &str = "ANALYZE BEGIN BINLOG CACHE CHANGE CHECK CHECKSUM CLONE COMMIT DEALLOCATE DESC DESCRIBE DO \
    EXPLAIN FLUSH GRANT HANDLER HELP INSTALL KILL LOCK PREPARE PURGE RELEASE REPAIR RESET REVOKE ROLLBACK SAVEPOINT \
    SELECT SHOW START STOP TABLE UNINSTALL UNLOCK UPDATE VALUES WITH XA (";
const ROUTINES: &str = "PROCEDURE FUNCTION TRIGGER EVENT PACKAGE";
const OTHER_OBJECTS: &str = "VIEW USER ROLE SERVER TABLESPACE UNDO LOGFILE INSTANCE RESOURCE REFERENCE PREPARE \
    LIBRARY MASKING DATABASE SCHEMA";

pub(super) enum Handling {
    Parse,
    Routine,
    ChangesRows,
    Indirect,
    Other,
    Unknown,
}

pub(super) fn handling(head: &[Token]) -> Handling {
    let Some((verb, rest)) = head.split_first() else { return Handling::Other };
    if verb.is_any("CREATE ALTER DROP RENAME") {
        let is_object = |token: &&Token| {
            ["TABLE TABLES INDEX SEQUENCE", ROUTINES, OTHER_OBJECTS].iter().any(|list| token.is_any(list))
        };
        return match rest.iter().find(is_object) {
            Some(object) if object.is_any("DATABASE SCHEMA") && verb.is_any("CREATE ALTER") => Handling::Parse,
            Some(object) if object.is("SEQUENCE") && !verb.is("CREATE") => Handling::Other,
            Some(object) if object.is_any(ROUTINES) => Handling::Routine,
            Some(object) if object.is_any(OTHER_OBJECTS) => Handling::Other,
            _ => Handling::Parse,
        };
    }
    match () {
        () if verb.is_any("INSERT REPLACE DELETE LOAD") => Handling::ChangesRows,
        () if verb.is_any("OPTIMIZE TRUNCATE USE SET") => Handling::Parse,
        () if verb.is_any("CALL EXECUTE SOURCE") => Handling::Indirect,
        () if verb.is_any(OTHER_VERBS) => Handling::Other,
        () => Handling::Unknown,
    }
}

/// Words that start a clause of ALTER TABLE, and no statement.
const CLAUSE_VERBS: &str = "ADD MODIFY FORCE CONVERT ORDER ENABLE DISABLE REMOVE PARTITION COALESCE REORGANIZE REBUILD \
    EXCHANGE DISCARD WITHOUT ALGORITHM DEFAULT CHARACTER CHARSET COLLATE ENGINE AUTO_INCREMENT ROW_FORMAT KEY_BLOCK_SIZE \
    COMMENT COMPRESSION ENCRYPTION TABLESPACE STATS_PERSISTENT STATS_AUTO_RECALC STATS_SAMPLE_PAGES";
/// What may follow DROP, ALTER or RENAME in a statement, beside the kinds of object.
const STATEMENT_WORDS: &str = "TABLE TABLES TEMPORARY IGNORE ONLINE DEFINER ALGORITHM SQL SPATIAL SEQUENCE JSON";

/// Whether the words start a clause of ALTER TABLE, not a statement.
pub(super) fn starts_clause(head: &[Token]) -> bool {
    let [verb, rest @ ..] = head else { return false };
    let next_is = |words: &str| rest.first().is_some_and(|next| next.is_any(words));
    // `DROP role` drops a column, and `DROP ROLE admin` a role.
    let names_object = [STATEMENT_WORDS, ROUTINES, OTHER_OBJECTS].into_iter().any(next_is)
        && (next_is("TABLE") || rest.get(1).is_some_and(|after| !after.is(",")));
    match () {
        () if verb.is_any(CLAUSE_VERBS) || next_is("=") => true,
        () if verb.is("DROP") && next_is("INDEX") => !rest.iter().take(5).any(|token| token.is("ON")),
        () if verb.is_any("DROP ALTER RENAME") => !names_object,
        () if verb.is("CHANGE") => !next_is("MASTER REPLICATION"),
        () if verb.is("LOCK") => next_is("NONE SHARED EXCLUSIVE DEFAULT"),
        () => verb.is_any("TRUNCATE OPTIMIZE ANALYZE CHECK REPAIR IMPORT") && next_is("PARTITION TABLESPACE"),
    }
}
