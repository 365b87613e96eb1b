//! What an ALTER TABLE will do.
