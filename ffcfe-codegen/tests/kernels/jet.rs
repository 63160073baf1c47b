//! Forward-mode differentiation to second order, as a reference that shares nothing with the compiler.

use crate::tree::Tree;

/// A value with its gradient and its row-major Hessian.
#[derive(Clone, Debug)]
pub struct Jet {
    pub value: f64,
    pub gradient: Vec<f64>,
    pub hessian: Vec<f64>,
    /// The largest number met on the way here, which bounds the rounding errors.
    peak: f64,
}

impl Jet {
    pub fn constant(value: f64, dimension: usize) -> Self {
        Self {
            value,
            gradient: vec![0.0; dimension],
            hessian: vec![0.0; dimension * dimension],
            peak: 0.0,
        }
    }

    pub fn variable(y: &[f64], k: usize) -> Self {
        let mut jet = Self::constant(y[k], y.len());
        jet.gradient[k] = 1.0;
        jet
    }

    /// Whether every step stayed well away from singularities and overflow.
    pub fn is_tame(&self) -> bool {
        self.peak < 1e3
    }

    /// f(self, other), given f, its two first derivatives, and fₐₐ and fₐᵦ; fᵦᵦ is 0.
    fn chain(&self, other: &Self, [f, fa, fb, faa, fab]: [f64; 5]) -> Self {
        let (a, b, n) = (&self.gradient, &other.gradient, self.gradient.len());
        let gradient: Vec<_> = (0..n).map(|i| fa * a[i] + fb * b[i]).collect();
        let hessian: Vec<_> = (0..n * n)
            .map(|k| {
                let (i, j) = (k / n, k % n);
                fa * self.hessian[k]
                    + fb * other.hessian[k]
                    + faa * a[i] * a[j]
                    + fab * (a[i] * b[j] + b[i] * a[j])
            })
            .collect();
        let sizes = [f, fa, faa, self.peak, other.peak]
            .into_iter()
            .chain(gradient.clone())
            .chain(hessian.clone());
        let peak = sizes
            .map(|size| {
                if size.is_nan() {
                    f64::INFINITY
                } else {
                    size.abs()
                }
            })
            .fold(0.0, f64::max);
        Self {
            value: f,
            gradient,
            hessian,
            peak,
        }
    }

    pub fn plus(&self, sign: f64, other: &Self) -> Self {
        self.chain(
            other,
            [self.value + sign * other.value, 1.0, sign, 0.0, 0.0],
        )
    }

    pub fn times(&self, other: &Self) -> Self {
        self.chain(
            other,
            [self.value * other.value, other.value, self.value, 0.0, 1.0],
        )
    }

    pub fn power(&self, e: f64) -> Self {
        let x = self.value;
        self.chain(
            self,
            [
                x.powf(e),
                e * x.powf(e - 1.0),
                0.0,
                e * (e - 1.0) * x.powf(e - 2.0),
                0.0,
            ],
        )
    }

    pub fn call(&self, name: &str) -> Self {
        let [f, slope, curvature] = elementary(name, self.value);
        self.chain(self, [f, slope, 0.0, curvature, 0.0])
    }

    pub fn pair(&self, name: &str, other: &Self) -> Self {
        if name == "atan2" {
            let slope = self.times(&other.power(-1.0));
            return Self {
                value: self.value.atan2(other.value),
                ..slope.call("atan")
            };
        }
        let gap = self.plus(-1.0, other).call("abs");
        let twice = self
            .plus(1.0, other)
            .plus(if name == "max" { 1.0 } else { -1.0 }, &gap);
        twice.times(&Self::constant(0.5, self.gradient.len()))
    }
}

/// A function's value and its first two derivatives.
pub fn elementary(name: &str, x: f64) -> [f64; 3] {
    match name {
        "sqrt" => [x.sqrt(), 0.5 / x.sqrt(), -0.25 / (x * x.sqrt())],
        "exp" => [x.exp(); 3],
        "expm1" => [x.exp_m1(), x.exp(), x.exp()],
        "log1p" => [x.ln_1p(), 1.0 / (1.0 + x), -(1.0 + x).powi(-2)],
        "ln" | "log" => [x.ln(), 1.0 / x, -1.0 / (x * x)],
        "sin" => [x.sin(), x.cos(), -x.sin()],
        "cos" => [x.cos(), -x.sin(), -x.cos()],
        "tan" => [x.tan(), x.cos().powi(-2), 2.0 * x.sin() / x.cos().powi(3)],
        "sinh" => [x.sinh(), x.cosh(), x.sinh()],
        "cosh" => [x.cosh(), x.sinh(), x.cosh()],
        "tanh" => [
            x.tanh(),
            1.0 - x.tanh().powi(2),
            -2.0 * x.sinh() / x.cosh().powi(3),
        ],
        "atan" => [
            x.atan(),
            1.0 / (1.0 + x * x),
            -2.0 * x / (1.0 + x * x).powi(2),
        ],
        // A kink has no derivative to compare with.
        "abs" => [x.abs(), x / x.abs(), 0.0],
        "sign" => [x.signum(), 0.0, 0.0],
        "asin" => [
            x.asin(),
            (1.0 - x * x).powf(-0.5),
            x * (1.0 - x * x).powf(-1.5),
        ],
        "acos" => [
            x.acos(),
            -(1.0 - x * x).powf(-0.5),
            -x * (1.0 - x * x).powf(-1.5),
        ],
        "asinh" => [
            x.asinh(),
            (x * x + 1.0).powf(-0.5),
            -x * (x * x + 1.0).powf(-1.5),
        ],
        "acosh" => [
            x.acosh(),
            (x * x - 1.0).powf(-0.5),
            -x * (x * x - 1.0).powf(-1.5),
        ],
        "atanh" => [
            x.atanh(),
            1.0 / (1.0 - x * x),
            2.0 * x / (1.0 - x * x).powi(2),
        ],
        _ => panic!("unknown function {name}"),
    }
}

impl Tree {
    /// `meaning` gives the value of every name but `pi`.
    pub fn evaluate(&self, dimension: usize, meaning: &dyn Fn(&str) -> Jet) -> Jet {
        let of = |tree: &Self| tree.evaluate(dimension, meaning);
        match self {
            Self::Name("pi") => Jet::constant(std::f64::consts::PI, dimension),
            Self::Name(name) => name
                .parse()
                .map_or_else(|_| meaning(name), |value| Jet::constant(value, dimension)),
            Self::Negation(a) => Jet::constant(0.0, dimension).plus(-1.0, &of(a)),
            Self::Binary(a, '+', b) => of(a).plus(1.0, &of(b)),
            Self::Binary(a, '-', b) => of(a).plus(-1.0, &of(b)),
            Self::Binary(a, '*', b) => of(a).times(&of(b)),
            Self::Binary(a, '/', b) => of(a).times(&of(b).power(-1.0)),
            Self::Binary(a, _, b) => of(a).call("ln").times(&of(b)).call("exp"),
            Self::Power(base, (_, exponent)) => of(base).power(*exponent),
            Self::Call(name, argument) => of(argument).call(name),
            Self::Pair(name, a, b) => of(a).pair(name, &of(b)),
        }
    }
}
