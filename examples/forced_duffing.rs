//! A hardening spring, driven from rest near its resonance. H depends on time, so the energy is not
//! conserved: the oscillation swells until it is out of tune with the drive, and then fades again.

use std::f64::consts::TAU;

use ffcfe::{Step, ffcfe_method};

ffcfe_method! {
    TF, r = 4, name = ForcedDuffing,
    q = [q], p = [p], params = [beta, force, drive],
    H = p^2/2 + q^2/2 + beta*q^4/4 - force*q*cos(drive*t),
}

fn main() -> Result<(), ffcfe::Error> {
    let spring = ForcedDuffing {
        beta: 0.1,
        force: 0.05,
        drive: 1.02,
    };
    // The response follows the drive, so that is the frequency to fit.
    let mut run = spring.stepper([0.0, 0.0], Step::new(0.25).omega(spring.drive))?;

    // Once in each period of the drive. These times need not be ends of steps.
    let times = (0..=30).map(|period| f64::from(period) * TAU / spring.drive);
    println!("{:>8}{:>10}{:>10}  √(q² + p²)", "t", "q", "p");
    for sample in run.sample(times) {
        let (t, [q, p]) = sample?;
        let bar = "#".repeat((30.0 * q.hypot(p)).round() as usize);
        println!("{t:8.2}{q:10.5}{p:10.5}  {bar}");
    }
    Ok(())
}
