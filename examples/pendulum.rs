//! A pendulum, released at 1 rad, keeps its energy over a million steps.

ffcfe::ffcfe_method! { name = Pendulum, q = [q], p = [p], H = p^2/2 - cos(q) }

fn main() -> Result<(), ffcfe::Error> {
    let mut run = Pendulum {}.stepper([1.0, 0.0], ffcfe::Step::adaptive(1e-12))?;
    let energy = run.energy();
    run.advance(1_000_000)?;
    println!("t = {}: (q, p) = {:.6?}", run.time(), run.state());
    println!("H has changed by {:.1e}", run.energy() - energy);
    Ok(())
}
