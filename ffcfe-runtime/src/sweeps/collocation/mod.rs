//! Plain sweeps of CFE on eight Gauss nodes, with the slopes F at the nodes as unknowns:
//!
//! u(cⱼ) = y₀ + h cⱼ (once·F)ⱼ,   Fⱼ = f(u(cⱼ)).
//!
//! No table depends on h, so every step may have a size of its own. Where q' is a velocity v(p),
//! only the forces are unknowns, and q(cⱼ) = q₀ + h cⱼ v(p₀ + h (twice·F)ⱼ): errors then shrink
//! with h², and not with h.

mod attempt;
mod in_lanes;
mod in_rows;

pub use attempt::{Attempt, Collocate};
pub use in_lanes::InLanes;
pub use in_rows::InRows;
