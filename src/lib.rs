//! Fast energy-preserving integrators for oscillatory Hamiltonian systems.
#![no_std]

pub use ffcfe_runtime::*;

#[doc(hidden)]
pub mod __private {
    pub use ffcfe_macros::expand;
    pub use ffcfe_runtime::__private::*;
}

/// Compiles a method, or a method specialised to one Hamiltonian.
#[macro_export]
macro_rules! ffcfe_method {
    ($($arguments:tt)*) => {
        $crate::__private::expand! { $crate; $($arguments)* }
    };
}
