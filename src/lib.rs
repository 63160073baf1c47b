//! Fast energy-preserving integrators for oscillatory Hamiltonian systems.
#![no_std]
