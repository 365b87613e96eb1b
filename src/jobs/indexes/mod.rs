//! Secondary indexes: their entries, compared with the table or standing in for it.
