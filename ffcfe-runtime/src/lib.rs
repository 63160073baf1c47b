//! The steppers behind ffcfe.
