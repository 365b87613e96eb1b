//! CREATE USER and GRANT.

use super::script::Script;
use super::{Contents, Restored};
use crate::catalog::objects::{Account, Accounts, Expiry, Grant, Level, Routine, Tls};
use crate::catalog::server::is_server_schema;
use crate::sql::ddl::quoted_text;
use crate::support::error::Error;
use crate::support::text::{counted, quoted_name};

pub(super) fn script(
    all: &Accounts,
    routines: &[&Routine],
    contents: &Contents<'_>,
    restored: &mut Restored,
) -> Script {
    let mut script = Script::new("accounts");
    // Some are there already, as root is.
    for account in &all.accounts {
        script.add(format!("CREATE USER IF NOT EXISTS {};\n", definition(account, all.is_legacy)));
        *restored.counts.entry("account").or_default() += 1;
    }
    add_grants(&mut script, all, routines, contents, restored);
    if !all.restrictions.is_empty() {
        restored.notes.push("some accounts have partial revokes, so the export sets partial_revokes = ON".into());
        script.add("SET GLOBAL partial_revokes = ON;\n");
    }
    for Grant { user, level, privileges, may_grant } in &all.restrictions {
        let privileges: Vec<&str> =
            privileges.iter().map(String::as_str).chain(may_grant.then_some("GRANT OPTION")).collect();
        script.add(format!("REVOKE {} ON {} FROM {user};\n", privileges.join(", "), target(level)));
    }
    for (role, user, is_admin) in &all.roles {
        script.add(format!("GRANT {role} TO {user}{};\n", if *is_admin { " WITH ADMIN OPTION" } else { "" }));
    }
    for of_user in all.default_roles.chunk_by(|a, b| a.0 == b.0) {
        let roles: Vec<String> = of_user.iter().map(|(_, role)| role.to_string()).collect();
        script.add(format!("ALTER USER {} DEFAULT ROLE {};\n", of_user[0].0, roles.join(", ")));
    }
    script
}

/// The new server has a root already, which CREATE USER leaves as it is.
pub(super) fn root_script(all: &Accounts) -> Script {
    let mut script = Script::new("root account");
    for root in all.accounts.iter().filter(|account| account.user.name == "root") {
        script.add(format!("ALTER USER {};\n", definition(root, all.is_legacy)));
    }
    script
}

fn add_grants(
    script: &mut Script,
    all: &Accounts,
    routines: &[&Routine],
    contents: &Contents<'_>,
    restored: &mut Restored,
) {
    let mut unchosen = 0;
    for grant in all.grants.iter().filter(|grant| grant.may_grant || !grant.privileges.is_empty()) {
        // The server refuses a grant on an object that it lacks.
        let lacking = match &grant.level {
            Level::Server if grant.user.is_root() => continue,
            Level::Table(name) | Level::Column(name, _) if !contents.has_table(name) => Some(name),
            Level::Routine(kind, name) => {
                let is_it = |routine: &&Routine| {
                    routine.kind().eq_ignore_ascii_case(kind)
                        && routine.name.to_string().to_lowercase() == name.to_string().to_lowercase()
                };
                (!routines.iter().any(is_it)).then_some(name)
            }
            _ => None,
        };
        match lacking.filter(|name| !is_server_schema(&name.schema)) {
            Some(name) if !(contents.is_wanted)(&name.schema) => unchosen += 1,
            Some(name) => restored.losses.push(Error::new(format!(
                "a grant to {} is left out: it is on {name}, which is not in the export",
                grant.user
            ))),
            None => script.add(statement(grant)),
        }
    }
    if unchosen > 0 {
        restored.notes.push(format!("--schema leaves out {} on other databases' objects", counted(unchosen, "grant")));
    }
}

fn target(level: &Level) -> String {
    match level {
        Level::Server => "*.*".into(),
        Level::Database(pattern) => format!("{}.*", quoted_name(pattern)),
        Level::Table(name) | Level::Column(name, _) => name.to_string(),
        Level::Routine(kind, name) => format!("{kind} {name}"),
        Level::Proxy(user) => user.to_string(),
    }
}

fn statement(grant: &Grant) -> String {
    let column =
        if let Level::Column(_, column) = &grant.level { format!(" ({})", quoted_name(column)) } else { String::new() };
    let privileges: Vec<String> = grant.privileges.iter().map(|privilege| format!("{privilege}{column}")).collect();
    let privileges = if privileges.is_empty() { "USAGE".into() } else { privileges.join(", ") };
    let option = if grant.may_grant { " WITH GRANT OPTION" } else { "" };
    format!("GRANT {privileges} ON {} TO {}{option};\n", target(&grant.level), grant.user)
}

/// What follows CREATE USER or ALTER USER.
fn definition(account: &Account, is_legacy: bool) -> String {
    let mut clauses = vec![format!("{} IDENTIFIED WITH {}", account.user, quoted_text(&account.plugin))];
    match &account.hash[..] {
        // A salt holds control characters, and 5.7 takes no hexadecimal here. An empty hash is written too, since
        // without one ALTER USER marks the password as expired.
        hash if is_legacy || hash.iter().all(u8::is_ascii_graphic) => {
            clauses.push(format!("AS {}", quoted_text(&String::from_utf8_lossy(hash))));
        }
        hash => clauses.push(format!("AS 0x{}", hex::encode_upper(hash))),
    }
    clauses.extend(requirement(&account.tls).map(|requirement| format!("REQUIRE {requirement}")));
    clauses.extend((!account.limits.is_empty()).then(|| "WITH".into()));
    clauses.extend(account.limits.iter().map(|(name, limit)| format!("{name} {limit}")));
    clauses.extend(password_rules(account));
    clauses.extend(account.is_locked.then(|| "ACCOUNT LOCK".into()));
    clauses.extend(account.attribute.as_ref().map(|json| format!("ATTRIBUTE {}", quoted_text(json))));
    clauses.join(" ")
}

fn requirement(tls: &Tls) -> Option<String> {
    Some(match tls {
        Tls::Nothing => return None,
        Tls::Certificate => "X509".into(),
        Tls::Specified(parts) if !parts.is_empty() => {
            parts.iter().map(|(name, value)| format!("{name} {}", quoted_text(value))).collect::<Vec<_>>().join(" AND ")
        }
        Tls::Any | Tls::Specified(_) => "SSL".into(),
    })
}

fn password_rules(account: &Account) -> impl Iterator<Item = String> {
    let lockout = |(attempts, days): (u64, i64)| {
        let days = if days < 0 { "UNBOUNDED".into() } else { days.to_string() };
        format!("FAILED_LOGIN_ATTEMPTS {attempts} PASSWORD_LOCK_TIME {days}")
    };
    let rules = [
        match account.expiry {
            _ if account.is_expired => Some("PASSWORD EXPIRE".into()),
            Expiry::ServerDefault => None,
            Expiry::Never => Some("PASSWORD EXPIRE NEVER".into()),
            Expiry::Days(days) => Some(format!("PASSWORD EXPIRE INTERVAL {days} DAY")),
        },
        account.history.map(|count| format!("PASSWORD HISTORY {count}")),
        account.reuse_days.map(|days| format!("PASSWORD REUSE INTERVAL {days} DAY")),
        account
            .requires_current
            .map(|is_required| format!("PASSWORD REQUIRE CURRENT{}", if is_required { "" } else { " OPTIONAL" })),
        account.lockout.map(lockout),
    ];
    rules.into_iter().flatten()
}
