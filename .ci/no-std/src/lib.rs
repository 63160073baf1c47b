//! The macro in a strict crate without `std` or an allocator, under another name.
#![no_std]
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, clippy::pedantic)]

use integrator::{Crossing, Error, Step, ffcfe_method};

ffcfe_method! { CFE, r = 2 }

ffcfe_method! {
    TF, r = 3, name = Pendulum, scalar = f32,
    q = [q], p = [p], params = [g],
    H = p^2/2 - g*cos(q),
}

/// The time at which a pendulum first passes its lowest point.
///
/// # Errors
/// If `g` is not finite.
pub fn quarter_period(g: f64) -> Result<Option<f64>, Error> {
    let mut run = Pendulum { g }.stepper([1.0, 0.0], Step::adaptive(1e-6))?;
    Ok(run
        .next_event(|_, y| y[0], Crossing::Falling, 100.0)?
        .map(|event| event.t))
}

/// e⁻ᵗ.
///
/// # Errors
/// If `t` is negative.
pub fn decay(t: f64) -> Result<f64, Error> {
    let f = |_: f64, y: &[f64; 1], dy: &mut [f64; 1]| dy[0] = -y[0];
    let mut run = Cfe2::stepper(f, [1.0], Step::new(0.01))?;
    run.advance_to(t)?;
    Ok(run.state()[0])
}

#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
