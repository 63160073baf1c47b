//! A formula and its gradient in 192 bits, with an exponent that has next to no limit.

use astro_float_num::{BigFloat, Consts, Radix, RoundingMode};

use crate::trees::Tree;

const BITS: usize = 192;
const MODE: RoundingMode = RoundingMode::ToEven;

fn big(value: f64) -> BigFloat {
    BigFloat::from_f64(value, BITS)
}

fn add(a: &BigFloat, b: &BigFloat) -> BigFloat {
    a.add(b, BITS, MODE)
}

fn mul(a: &BigFloat, b: &BigFloat) -> BigFloat {
    a.mul(b, BITS, MODE)
}

fn inverse(a: &BigFloat) -> BigFloat {
    a.reciprocal(BITS, MODE)
}

/// A value, and its derivatives by x and by y.
type Dual = [BigFloat; 3];

pub struct Reference {
    consts: Consts,
    /// x, y and a.
    point: [f64; 3],
    /// The state of a generator of rounding errors, or 0 for none.
    shake: u64,
}

impl Reference {
    pub fn new() -> Self {
        Self {
            consts: Consts::new().unwrap(),
            point: [0.0; 3],
            shake: 0,
        }
    }

    /// `factor` times the formula and its two derivatives, rounded. None at a kink or outside its
    /// domain. With a `shake`, every operation errs by about 1e-16.
    pub fn evaluate(
        &mut self,
        tree: &Tree,
        point: [f64; 3],
        factor: f64,
        shake: u64,
    ) -> Option<[f64; 3]> {
        (self.point, self.shake) = (point, shake);
        let dual = self.dual(tree)?;
        Some(dual.map(|part| {
            mul(&part, &big(factor))
                .format(Radix::Dec, MODE, &mut self.consts)
                .unwrap()
                .parse()
                .unwrap()
        }))
    }

    fn shaken(&mut self, value: BigFloat) -> BigFloat {
        self.shake = self.shake.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let error = 2e-16 * (self.shake as i64 as f64 / i64::MAX as f64);
        add(&value, &mul(&value, &big(error)))
    }

    /// The chain rule, given each operand with the derivative by it.
    fn chain(&mut self, value: BigFloat, operands: &[(&Dual, BigFloat)]) -> Option<Dual> {
        let mut dual = [self.shaken(value), big(0.0), big(0.0)];
        for (operand, slope) in operands {
            for k in 1..3 {
                dual[k] = add(&dual[k], &self.shaken(mul(&operand[k], slope)));
            }
        }
        let is_regular = |part: &BigFloat| {
            part.exponent()
                .is_some_and(|exponent| exponent.abs() < 1 << 16)
        };
        dual.iter().all(is_regular).then_some(dual)
    }

    fn dual(&mut self, tree: &Tree) -> Option<Dual> {
        let [x, y, a] = self.point;
        match tree {
            Tree::Name("X") => Some([x, 1.0, 0.0].map(big)),
            Tree::Name("Y") => Some([y, 0.0, 1.0].map(big)),
            Tree::Name("A") => Some([a, 0.0, 0.0].map(big)),
            Tree::Name(ratio @ ("(X/A)" | "(Y/A)")) => {
                let above = Tree::Name(if *ratio == "(X/A)" { "X" } else { "Y" });
                self.dual(&Tree::Binary(above.into(), '/', Tree::Name("A").into()))
            }
            Tree::Name(number) => {
                self.chain(big(number.parse().unwrap_or(std::f64::consts::PI)), &[])
            }
            Tree::Negation(a) => Some(self.dual(a)?.map(|part| part.neg())),
            Tree::Power(base, (_, exponent)) => {
                let base = self.dual(base)?;
                self.power(
                    &base,
                    &[*exponent, 0.0, 0.0].map(big),
                    exponent.fract() == 0.0,
                )
            }
            Tree::Call(name, a) => {
                let a = self.dual(a)?;
                let (value, slope) = self.function(name, &a[0])?;
                self.chain(value, &[(&a, slope)])
            }
            Tree::Binary(a, operator, b) => {
                let (a, b) = (self.dual(a)?, self.dual(b)?);
                let quotient = mul(&a[0], &inverse(&b[0]));
                let (value, by_a, by_b) = match operator {
                    '+' => (add(&a[0], &b[0]), big(1.0), big(1.0)),
                    '-' => (add(&a[0], &-&b[0]), big(1.0), big(-1.0)),
                    '*' => (mul(&a[0], &b[0]), b[0].clone(), a[0].clone()),
                    '/' => (
                        quotient.clone(),
                        inverse(&b[0]),
                        mul(&-quotient, &inverse(&b[0])),
                    ),
                    _ => return self.power(&a, &b, false),
                };
                self.chain(value, &[(&a, by_a), (&b, by_b)])
            }
            Tree::Pair(name, a, b) => {
                let (a, b) = (self.dual(a)?, self.dual(b)?);
                if *name != "atan2" {
                    return (a[0] != b[0]).then(|| {
                        if (a[0] > b[0]) == (*name == "max") {
                            a
                        } else {
                            b
                        }
                    });
                }
                let angle = self.function("atan", &mul(&a[0], &inverse(&b[0])))?.0;
                let turns = big(
                    f64::from(b[0].is_negative()) * if a[0].is_negative() { -1.0 } else { 1.0 }
                );
                let angle = add(&angle, &mul(&turns, &self.consts.pi(BITS, MODE)));
                let weight = inverse(&add(&mul(&a[0], &a[0]), &mul(&b[0], &b[0])));
                self.chain(
                    angle,
                    &[(&a, mul(&b[0], &weight)), (&b, mul(&-&a[0], &weight))],
                )
                .filter(|_| !a[0].is_zero())
            }
        }
    }

    fn power(&mut self, base: &Dual, exponent: &Dual, is_whole: bool) -> Option<Dual> {
        let logarithm = self
            .function(
                "ln",
                &if is_whole {
                    base[0].abs()
                } else {
                    base[0].clone()
                },
            )?
            .0;
        let size = self.function("exp", &mul(&logarithm, &exponent[0]))?.0;
        let is_odd = base[0].is_negative() && !mul(&exponent[0], &big(0.5)).is_int();
        let value = if is_odd { -size } else { size };
        let by_base = mul(&mul(&value, &exponent[0]), &inverse(&base[0]));
        self.chain(
            value.clone(),
            &[(base, by_base), (exponent, mul(&value, &logarithm))],
        )
    }

    /// A function's value and derivative.
    fn function(&mut self, name: &str, x: &BigFloat) -> Option<(BigFloat, BigFloat)> {
        let is_huge = x.exponent()? > 15;
        let (consts, square) = (&mut self.consts, mul(x, x));
        let (above, below) = (add(&big(1.0), &square), add(&big(1.0), &-square));
        let half = mul(&big(0.5), x);
        let inverse_root = |value: &BigFloat| inverse(&value.sqrt(BITS, MODE));
        let inverse_square = |value: BigFloat| inverse(&mul(&value, &value));
        macro_rules! of {
            ($function:ident) => {
                x.$function(BITS, MODE, consts)
            };
        }
        let (value, slope) = match name {
            _ if x.is_zero() => return None,
            "exp" | "expm1" | "sin" | "cos" | "tan" | "sinh" | "cosh" | "tanh" if is_huge => {
                return None;
            }
            "abs" => (x.abs(), x.signum()),
            "sqrt" => (x.sqrt(BITS, MODE), mul(&big(0.5), &inverse_root(x))),
            "exp" => (of!(exp), of!(exp)),
            "ln" | "log" => (of!(ln), inverse(x)),
            "expm1" => (
                mul(
                    &mul(&big(2.0), &half.sinh(BITS, MODE, consts)),
                    &half.exp(BITS, MODE, consts),
                ),
                of!(exp),
            ),
            "log1p" if x.exponent()? < -60 => (x.clone(), big(1.0)),
            "log1p" => (
                add(&big(1.0), x).ln(BITS, MODE, consts),
                inverse(&add(&big(1.0), x)),
            ),
            "sin" => (of!(sin), of!(cos)),
            "cos" => (of!(cos), -of!(sin)),
            "tan" => (of!(tan), inverse_square(of!(cos))),
            "sinh" => (of!(sinh), of!(cosh)),
            "cosh" => (of!(cosh), of!(sinh)),
            "tanh" => (of!(tanh), inverse_square(of!(cosh))),
            "asin" => (of!(asin), inverse_root(&below)),
            "acos" => (of!(acos), -inverse_root(&below)),
            "atan" => (of!(atan), inverse(&above)),
            "asinh" => (of!(asinh), inverse_root(&above)),
            "acosh" => (of!(acosh), inverse_root(&-below)),
            "atanh" => (of!(atanh), inverse(&below)),
            _ => panic!("unknown function {name}"),
        };
        Some((value, slope))
    }
}
