//! Fast energy-preserving integrators for oscillatory Hamiltonian systems.
//!
//! [`ffcfe_method!`] turns a Hamiltonian into a type whose `stepper` function takes a [`Step`] and
//! returns a [`Stepper`]. Give it a tolerance, and it chooses the rest and holds the energy to
//! rounding. With a fixed step it is Li and Wu's functionally-fitted continuous finite element
//! method: of order 2r, symmetric, and exact for oscillations of one frequency.
//!
//! ```
//! use ffcfe::{Step, ffcfe_method};
//!
//! ffcfe_method! { name = Pendulum, q = [q], p = [p], H = p^2/2 - cos(q) }
//!
//! let mut run = Pendulum {}.stepper([1.0, 0.0], Step::adaptive(1e-10))?;
//! run.advance_to(100.0)?;
//! assert!((run.energy() + 1f64.cos()).abs() < 1e-14);
//! # Ok::<(), ffcfe::Error>(())
//! ```
//!
//! | feature | adds |
//! |---|---|
//! | `std` (default) | the choice of vector instructions at run time; implies `alloc` |
//! | `alloc` | lattices, states of run-time length, `Ensemble`, tangents |
//! | `nalgebra` | its vectors as states, `Operator::dense`, `RuntimeMethod` |
//! | `fft` | `Operator::fourier`, and stiff periodic grids |
//! | `rayon` | ensembles and large lattices on all cores |
//! | `serde` | `Checkpoint` |
//! | `rug` | GMP in place of `dashu` inside the macro; needs `m4` and a C compiler |
#![no_std]

pub use ffcfe_runtime::*;

#[doc(hidden)]
pub mod __private {
    pub use ffcfe_macros::expand;
    pub use ffcfe_runtime::__private::*;
}

/// Compiles a method, or a method specialised to one Hamiltonian.
///
#[doc = include_str!("../docs/macro.md")]
#[macro_export]
macro_rules! ffcfe_method {
    ($($arguments:tt)*) => {
        $crate::__private::expand! { $crate; $($arguments)* }
    };
}

/// Has the tests compile and run the examples in the other pages.
#[cfg(doctest)]
mod pages {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/tutorial.md")]
    struct Tutorial;
    #[doc = include_str!("../docs/adaptive.md")]
    struct Adaptive;
    #[doc = include_str!("../docs/stepping.md")]
    struct Stepping;
    #[doc = include_str!("../docs/events.md")]
    struct Events;
    #[doc = include_str!("../docs/tangents.md")]
    struct Tangents;
    #[doc = include_str!("../docs/ensembles.md")]
    struct Ensembles;
    #[doc = include_str!("../docs/checkpoints.md")]
    struct Checkpoints;
    #[doc = include_str!("../docs/fixed.md")]
    struct Fixed;
    #[doc = include_str!("../docs/command.md")]
    struct Command;
}
