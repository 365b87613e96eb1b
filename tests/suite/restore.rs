//! The export of a whole server.
