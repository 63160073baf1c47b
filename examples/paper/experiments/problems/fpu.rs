//! The Fermi–Pasta–Ulam chain of two stiff linear springs among three soft cubic ones.
//!
//! x holds the centres of the stiff springs and y their extensions.

use ffcfe::{Step, ffcfe_method};

use super::method::{Fallible, Integrator, Method};
use super::problem::Problem;

macro_rules! methods {
    ($($name:ident: $space:ident, r = $r:tt;)*) => {$(
        ffcfe_method! {
            $space, r = $r, name = $name,
            q = [x1, x2, y1, y2], p = [u1, u2, v1, v2], params = [w],
            H = (u1^2 + u2^2 + v1^2 + v2^2)/2 + w^2*(y1^2 + y2^2)/2
              + ((x1 - y1)^4 + (x2 - y2 - x1 - y1)^4 + (x2 + y2)^4)/4,
        }
    )*};
}

methods! {
    Cfe2: CFE, r = 2;
    Cfe3: CFE, r = 3;
    Tfcfe2: TF, r = 2;
    Tfcfe3: TF, r = 3;
    Reference: CFE, r = 6;
}

/// There is no solution in closed form. The reference has order 12, and cuts each step into parts.
const REFERENCE_PARTS: u32 = 4;

#[derive(Clone, Copy)]
pub struct Fpu {
    /// The frequency of the stiff springs.
    pub w: f64,
}

impl Problem for Fpu {
    fn name(&self) -> &'static str {
        "fpu"
    }

    fn title(&self) -> &'static str {
        "Fermi–Pasta–Ulam chain"
    }

    fn omega(&self) -> f64 {
        self.w
    }

    fn end(&self) -> f64 {
        100.0
    }

    fn initial_state(&self) -> Vec<f64> {
        vec![1.0, 0.0, 1.0 / self.w, 0.0, 1.0, 0.0, 1.0, 0.0]
    }

    fn solution(&self, h: f64, steps: u32) -> Fallible<Vec<Vec<f64>>> {
        let part = Step::new(h / f64::from(REFERENCE_PARTS));
        let mut run = Reference { w: self.w }.stepper(self.initial_state(), part)?;
        let mut states = vec![self.initial_state()];
        for _ in 0..steps {
            run.advance(REFERENCE_PARTS.into())?;
            states.push(run.state().to_vec());
        }
        Ok(states)
    }

    fn start(&self, method: Method, h: f64) -> Fallible<Box<dyn Integrator>> {
        let Self { w } = *self;
        let y0 = self.initial_state();
        let step = Step::new(h).omega(w);
        Ok(match method {
            Method::Cfe2 => Box::new(Cfe2 { w }.stepper(y0, step)?),
            Method::Cfe3 => Box::new(Cfe3 { w }.stepper(y0, step)?),
            Method::Tfcfe2 => Box::new(Tfcfe2 { w }.stepper(y0, step)?),
            Method::Tfcfe3 => Box::new(Tfcfe3 { w }.stepper(y0, step)?),
            _ => return self.refuse(method),
        })
    }
}
