//! Directories of killed servers: doublewrite and redo.
