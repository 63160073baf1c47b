//! The step control on awkward problems: it neither stalls nor errs.

mod cases;
mod families;
mod problem;
mod systems;
mod tangents;
mod truth;
