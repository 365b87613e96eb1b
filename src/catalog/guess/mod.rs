//! A lost definition, worked out from the pages.
