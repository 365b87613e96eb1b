//! Accounts and roles, from `mysql.user` and the tables beside it.

use serde_json::Value;

use super::User;
use super::grants::{self, Grant};
use super::system_row::SystemRow;
use super::system_tables::SystemTables;
use crate::catalog::server::Server;
use crate::support::error::Error;

/// Every new server makes these for itself, and nobody can log in as one.
const SERVERS_OWN: [&str; 3] = ["mysql.sys", "mysql.session", "mysql.infoschema"];
/// Each limit's column, and its name in CREATE USER.
const LIMITS: [(&str, &str); 4] = [
    ("max_questions", "MAX_QUERIES_PER_HOUR"),
    ("max_updates", "MAX_UPDATES_PER_HOUR"),
    ("max_connections", "MAX_CONNECTIONS_PER_HOUR"),
    ("max_user_connections", "MAX_USER_CONNECTIONS"),
];
/// The keys of `User_attributes` that no statement can set from what is stored.
const UNSETTABLE: [(&str, &str); 2] =
    [("additional_password", "second password"), ("multi_factor_authentication", "further factors")];

/// What REQUIRE asks of a connection.
pub(crate) enum Tls {
    Nothing,
    Any,
    Certificate,
    /// CIPHER, ISSUER or SUBJECT, each with its value.
    Specified(Vec<(&'static str, String)>),
}

pub(crate) enum Expiry {
    ServerDefault,
    Never,
    Days(u64),
}

pub(crate) struct Account {
    pub user: User,
    pub plugin: String,
    /// What the plugin stores of the password.
    pub hash: Vec<u8>,
    pub tls: Tls,
    /// Only those that are set.
    pub limits: Vec<(&'static str, u64)>,
    pub expiry: Expiry,
    pub is_expired: bool,
    pub is_locked: bool,
    /// `None` leaves each of these to the server's setting.
    pub history: Option<u64>,
    pub reuse_days: Option<u64>,
    pub requires_current: Option<bool>,
    /// How many failed logins lock it, and for how many days; a negative count of days has no end.
    pub lockout: Option<(u64, i64)>,
    /// The JSON of COMMENT and ATTRIBUTE.
    pub attribute: Option<String>,
}

#[derive(Default)]
pub(crate) struct Accounts {
    pub accounts: Vec<Account>,
    pub grants: Vec<Grant>,
    /// Global privileges that are taken back for one database.
    pub restrictions: Vec<Grant>,
    /// A role, who has it, and whether they may pass it on.
    pub roles: Vec<(User, User, bool)>,
    /// An account, and one of the roles that it starts with.
    pub default_roles: Vec<(User, User)>,
    /// Whether the server is before 8.0.
    pub is_legacy: bool,
    pub faults: Vec<Error>,
}

impl Accounts {
    pub fn read(server: &Server<'_>) -> Self {
        let tables = SystemTables(server);
        let mut all = Self { is_legacy: !tables.0.is_modern(), ..Self::default() };
        if tables.0.is_mariadb() {
            all.faults.push(Error::new("the accounts are left out: MariaDB's are not supported"));
            return all;
        }
        for row in tables.rows("user", "accounts", &mut all.faults) {
            if !SERVERS_OWN.contains(&row.text("user").as_str()) {
                all.add(&row);
            }
        }
        all.grants.extend(grants::read(tables, &mut all.faults));
        if tables.0.is_modern() {
            let role = |row: &SystemRow| (row.user("from_"), row.user("to_"), row.is_set("with_admin_option"));
            all.roles = tables.rows("role_edges", "roles", &mut all.faults).iter().map(role).collect();
            let default = |row: &SystemRow| (row.user(""), row.user("default_role_"));
            all.default_roles = tables.rows("default_roles", "roles", &mut all.faults).iter().map(default).collect();
        }
        // The server too passes over a grant whose account is gone.
        let users: std::collections::BTreeSet<&User> = all.accounts.iter().map(|account| &account.user).collect();
        all.grants.retain(|grant| users.contains(&grant.user));
        all.roles.retain(|(role, user, _)| users.contains(role) && users.contains(user));
        all.default_roles.retain(|(user, role)| users.contains(role) && users.contains(user));
        all
    }

    fn add(&mut self, row: &SystemRow) {
        let user = row.user("");
        let attributes: Value = serde_json::from_str(&row.text("user_attributes")).unwrap_or_default();
        for (_, what) in UNSETTABLE.iter().filter(|(key, _)| attributes.get(key).is_some()) {
            self.faults.push(Error::new(format!("account {user} is exported without its {what}")));
        }
        self.grants.push(grants::global(row, &mut self.faults));
        self.restrictions.extend(grants::restrictions(&user, &attributes["Restrictions"], &mut self.faults));
        let locking = &attributes["Password_locking"];
        // Before 5.7 the hash has a column of its own, and the plugin may go unnamed.
        let hash = ["password", "authentication_string"].map(|column| row.bytes(column).unwrap_or_default());
        let plugin = Some(row.text("plugin")).filter(|plugin| !plugin.is_empty());
        let limit = |(column, name): (&str, &'static str)| Some((name, row.number(column).filter(|limit| *limit > 0)?));
        self.accounts.push(Account {
            user,
            plugin: plugin.unwrap_or_else(|| "mysql_native_password".into()),
            hash: hash.into_iter().find(|hash| !hash.is_empty()).unwrap_or_default().to_vec(),
            tls: tls(row),
            limits: LIMITS.into_iter().filter_map(limit).collect(),
            expiry: match row.number("password_lifetime") {
                None => Expiry::ServerDefault,
                Some(0) => Expiry::Never,
                Some(days) => Expiry::Days(days),
            },
            is_expired: row.is_set("password_expired"),
            is_locked: row.is_set("account_locked"),
            history: row.number("password_reuse_history"),
            reuse_days: row.number("password_reuse_time"),
            requires_current: row.optional("password_require_current").map(|value| value == "Y"),
            lockout: locking["failed_login_attempts"].as_u64().zip(locking["password_lock_time_days"].as_i64()),
            attribute: attributes.get("metadata").map(Value::to_string),
        });
    }
}

fn tls(row: &SystemRow) -> Tls {
    match row.text("ssl_type").as_str() {
        "ANY" => Tls::Any,
        "X509" => Tls::Certificate,
        "SPECIFIED" => {
            let parts = [("SUBJECT", "x509_subject"), ("ISSUER", "x509_issuer"), ("CIPHER", "ssl_cipher")];
            let parts = parts.into_iter().map(|(name, column)| (name, row.text(column)));
            Tls::Specified(parts.filter(|(_, value)| !value.is_empty()).collect())
        }
        _ => Tls::Nothing,
    }
}
