//! The compiler behind ffcfe.
