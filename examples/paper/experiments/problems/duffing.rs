//! The Duffing oscillator, solved by q = sn(ωt), p = ω·cn(ωt)·dn(ωt) with the modulus k/ω.

use ffcfe::{Step, ffcfe_method};

use super::method::{Fallible, Integrator, Method};
use super::problem::{Problem, tabulate};

macro_rules! methods {
    ($($name:ident: $space:ident, r = $r:tt;)*) => {$(
        ffcfe_method! {
            $space, r = $r, name = $name,
            q = [q], p = [p], params = [w, k],
            H = p^2/2 + (w^2 + k^2)*q^2/2 - k^2*q^4/2,
        }
    )*};
}

methods! {
    Cfe2: CFE, r = 2;
    Cfe3: CFE, r = 3;
    Tfcfe2: TF, r = 2;
    Tfcfe3: TF, r = 3;
}

#[derive(Clone, Copy)]
pub struct Duffing {
    pub w: f64,
    pub k: f64,
}

impl Duffing {
    pub const PAPER: Self = Self { w: 5.0, k: 0.07 };

    fn exact(&self, t: f64) -> Vec<f64> {
        let modulus = self.k / self.w;
        let (sn, cn) = amplitude(self.w * t, modulus).sin_cos();
        let dn = (1.0 - (modulus * sn).powi(2)).sqrt();
        vec![sn, self.w * cn * dn]
    }
}

/// Jacobi's am(u), whose sine and cosine are sn and cn, by the descending Landen transformation.
fn amplitude(u: f64, modulus: f64) -> f64 {
    if modulus < f64::EPSILON {
        return u;
    }
    let smaller = (modulus / (1.0 + (1.0 - modulus.powi(2)).sqrt())).powi(2);
    let doubled = amplitude(2.0 * u / (1.0 + smaller), smaller);
    (doubled + (smaller * doubled.sin()).asin()) / 2.0
}

impl Problem for Duffing {
    fn name(&self) -> &'static str {
        "duffing"
    }

    fn title(&self) -> &'static str {
        "Duffing oscillator"
    }

    fn omega(&self) -> f64 {
        self.w
    }

    fn end(&self) -> f64 {
        100.0
    }

    fn initial_state(&self) -> Vec<f64> {
        self.exact(0.0)
    }

    fn solution(&self, h: f64, steps: u32) -> Fallible<Vec<Vec<f64>>> {
        Ok(tabulate(h, steps, |t| self.exact(t)))
    }

    fn start(&self, method: Method, h: f64) -> Fallible<Box<dyn Integrator>> {
        let Self { w, k } = *self;
        let y0 = self.initial_state();
        let step = Step::new(h).omega(w);
        Ok(match method {
            Method::Cfe2 => Box::new(Cfe2 { w, k }.stepper(y0, step)?),
            Method::Cfe3 => Box::new(Cfe3 { w, k }.stepper(y0, step)?),
            Method::Tfcfe2 => Box::new(Tfcfe2 { w, k }.stepper(y0, step)?),
            Method::Tfcfe3 => Box::new(Tfcfe3 { w, k }.stepper(y0, step)?),
            _ => return self.refuse(method),
        })
    }
}
