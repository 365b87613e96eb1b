//! Tables whose definition is lost.
