//! The procedural macro behind ffcfe.
