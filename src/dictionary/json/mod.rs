//! The dictionary as JSON.
