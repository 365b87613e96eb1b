//! What a server holds besides tables: databases, views, triggers, routines, events and accounts.
