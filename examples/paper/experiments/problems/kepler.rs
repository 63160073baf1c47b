//! The perturbed Kepler problem, on a circular orbit of frequency 1 + ε.

use std::f64::consts::PI;

use ffcfe::Step;

use super::method::{Fallible, Integrator, Method};
use super::problem::{Problem, tabulate};

// The paper takes r + 1 Gauss nodes, fewer than the library would.
macro_rules! methods {
    ($($name:ident: $space:ident, r = $r:tt, nodes = $nodes:tt;)*) => {$(
        ffcfe::ffcfe_method! {
            $space, r = $r, name = $name, integrals = gauss($nodes),
            q = [x, y], p = [u, v], params = [epsilon],
            let r2 = x^2 + y^2,
            H = (u^2 + v^2)/2 - 1/sqrt(r2) - (2*epsilon + epsilon^2)/(3*r2^(3/2)),
        }
    )*};
}
pub(crate) use methods;

methods! {
    Cfe2: CFE, r = 2, nodes = 3;
    Cfe3: CFE, r = 3, nodes = 4;
    Cfe4: CFE, r = 4, nodes = 5;
    Tfcfe2: TF, r = 2, nodes = 3;
    Tfcfe3: TF, r = 3, nodes = 4;
    Tfcfe4: TF, r = 4, nodes = 5;
}

pub struct Kepler {
    pub epsilon: f64,
}

impl Kepler {
    pub const PAPER: Self = Self { epsilon: 0.001 };

    fn exact(&self, t: f64) -> Vec<f64> {
        let speed = 1.0 + self.epsilon;
        let (sin, cos) = (speed * t).sin_cos();
        vec![cos, sin, -speed * sin, speed * cos]
    }
}

impl Problem for Kepler {
    fn name(&self) -> &'static str {
        "kepler"
    }

    fn title(&self) -> &'static str {
        "Perturbed Kepler problem"
    }

    fn omega(&self) -> f64 {
        1.0
    }

    fn end(&self) -> f64 {
        200.0 * PI
    }

    fn initial_state(&self) -> Vec<f64> {
        self.exact(0.0)
    }

    fn solution(&self, h: f64, steps: u32) -> Fallible<Vec<Vec<f64>>> {
        Ok(tabulate(h, steps, |t| self.exact(t)))
    }

    fn start(&self, method: Method, h: f64) -> Fallible<Box<dyn Integrator>> {
        let Self { epsilon } = *self;
        let y0 = self.initial_state();
        let step = Step::new(h).omega(self.omega());
        Ok(match method {
            Method::Cfe2 => Box::new(Cfe2 { epsilon }.stepper(y0, step)?),
            Method::Cfe3 => Box::new(Cfe3 { epsilon }.stepper(y0, step)?),
            Method::Cfe4 => Box::new(Cfe4 { epsilon }.stepper(y0, step)?),
            Method::Tfcfe2 => Box::new(Tfcfe2 { epsilon }.stepper(y0, step)?),
            Method::Tfcfe3 => Box::new(Tfcfe3 { epsilon }.stepper(y0, step)?),
            Method::Tfcfe4 => Box::new(Tfcfe4 { epsilon }.stepper(y0, step)?),
            _ => return self.refuse(method),
        })
    }
}
