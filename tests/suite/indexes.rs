//! Secondary indexes, and the order of keys.
