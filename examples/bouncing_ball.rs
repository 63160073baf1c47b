//! A ball bounces between a floor and a wall until it has come to rest.

use ffcfe::{Crossing, Error, Step, ffcfe_method};

ffcfe_method! {
    name = Ball, q = [x, y], p = [u, v], params = [g],
    H = (u^2 + v^2)/2 + g*y,
}

/// The share of its speed that the ball keeps in a bounce.
const RESTITUTION: f64 = 0.6;
const WALL: f64 = 2.0;

fn main() -> Result<(), Error> {
    let mut run = Ball { g: 9.81 }.stepper([0.0, 1.0, 2.0, 0.0], Step::adaptive(1e-12))?;
    let gaps = |_t, &[x, y, _, _]: &[f64; 4]| [WALL - x, y];
    loop {
        match run.advance_to_event_of(gaps, [Crossing::Falling; 2], f64::INFINITY) {
            Ok(Some(event)) => {
                let mut state = event.y;
                let obstacle = ["wall", "floor"][event.index];
                println!("t = {:.9}: {obstacle} at x = {:.6}", event.t, state[0]);
                state[2 + event.index] *= -RESTITUTION;
                run.set_state(state)?;
            }
            Ok(None) => unreachable!("the search has no limit"),
            Err(Error::EventsPileUp { time, .. }) => {
                let exact = (2.0 / 9.81_f64).sqrt() * (1.0 + RESTITUTION) / (1.0 - RESTITUTION);
                println!("at rest from t = {time:.6}; the geometric series gives {exact:.6}");
                return Ok(());
            }
            Err(error) => return Err(error),
        }
    }
}
