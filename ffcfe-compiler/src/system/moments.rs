//! ∫φᵢ g(u) for a polynomial g and u = m + Σ χⱼ sⱼ, as a contraction with the moments ∫φᵢ ∏χⱼ.
//!
//! Each node of g becomes a polynomial in the symbols χⱼ. A linear form is therefore combined once
//! for each j, and its powers never meet the variables inside it.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::graph::Graph;
use super::node::{Expr, Leaf, Node};
use super::numbering::Numbering;
use crate::syntax::{Checked, Place};

const MAX_PRODUCTS: usize = 8000;

/// The integral ∫φ(`test`) ∏χ(`trial`).
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment {
    pub(crate) test: u8,
    pub(crate) trial: Vec<u8>,
}

/// The coefficient of each sorted product of χⱼ.
type Polynomial = Rc<BTreeMap<Vec<u8>, Expr>>;

/// The integrals of `field`, in `r` rows, and the moments that their leaves count.
pub(super) fn contract(
    graph: &mut Graph,
    field: &[Expr],
    r: u8,
    place: Place,
) -> Checked<(Vec<Expr>, Vec<Moment>)> {
    let mut contraction = Contraction {
        graph,
        r,
        place,
        dimension: field.len(),
        products: 0,
        powers: BTreeMap::new(),
        moments: Numbering::default(),
    };
    let mut rows = Vec::new();
    for test in 0..r {
        let mut known = BTreeMap::new();
        for &component in field {
            rows.push(contraction.integral(test, component, &mut known)?);
        }
    }
    Ok((rows, contraction.moments.to_vec()))
}

struct Contraction<'g> {
    graph: &'g mut Graph,
    r: u8,
    dimension: usize,
    place: Place,
    products: usize,
    powers: BTreeMap<(Expr, i64), Polynomial>,
    moments: Numbering<Moment>,
}

impl Contraction<'_> {
    /// Integrates term by term, so that components share the integrals of the terms that they share.
    fn integral(
        &mut self,
        test: u8,
        expr: Expr,
        known: &mut BTreeMap<Expr, Expr>,
    ) -> Checked<Expr> {
        if let Some(&integral) = known.get(&expr) {
            return Ok(integral);
        }
        let (coefficient, body) = self.graph.split(expr);
        let integral = match &*self.graph.node(body) {
            _ if expr == Expr::ZERO => expr,
            _ if coefficient != Expr::ONE => {
                let integral = self.integral(test, body, known)?;
                self.graph.mul(coefficient, integral)
            }
            Node::Sum(terms) => {
                let terms = terms
                    .iter()
                    .map(|&term| self.integral(test, term, known))
                    .collect::<Checked<_>>()?;
                self.graph.sum(terms)
            }
            _ => self.against_moments(test, body)?,
        };
        known.insert(expr, integral);
        Ok(integral)
    }

    fn against_moments(&mut self, test: u8, expr: Expr) -> Checked<Expr> {
        let mut pairs = Vec::new();
        for (trial, &coefficient) in self.power(expr, 1)?.iter() {
            // About the middle of the step φᵢ has the parity of i, and χⱼ that of j + 1.
            if trial.iter().fold(test, |parity, j| parity ^ (j + 1)) % 2 == 0 {
                let number = self.moments.number(Moment {
                    test,
                    trial: trial.clone(),
                });
                pairs.push((self.graph.leaf(Leaf::Moment(number)), coefficient));
            }
        }
        self.spend(pairs.len())?;
        Ok(self.graph.dot(pairs))
    }

    fn power(&mut self, base: Expr, exponent: i64) -> Checked<Polynomial> {
        if let Some(known) = self.powers.get(&(base, exponent)) {
            return Ok(Rc::clone(known));
        }
        let polynomial = if exponent == 1 {
            self.expand(base)?
        } else {
            let left = self.power(base, exponent - exponent / 2)?;
            let right = self.power(base, exponent / 2)?;
            self.multiply(&left, &right)?
        };
        self.powers.insert((base, exponent), Rc::clone(&polynomial));
        Ok(polynomial)
    }

    fn expand(&mut self, expr: Expr) -> Checked<Polynomial> {
        let constant = |value| Rc::new(BTreeMap::from([(Vec::new(), value)]));
        match &*self.graph.node(expr) {
            &Node::Leaf(Leaf::Variable(k)) => {
                let slopes = (0..self.r).map(|j| {
                    (
                        vec![j],
                        self.graph
                            .leaf(Leaf::Slope(usize::from(j) * self.dimension + k)),
                    )
                });
                Ok(Rc::new(slopes.chain([(Vec::new(), expr)]).collect()))
            }
            _ if self.graph.facts(expr).is_constant() => Ok(constant(expr)),
            Node::Sum(terms) => {
                let mut all = Vec::new();
                for &term in terms {
                    all.extend(
                        self.power(term, 1)?
                            .iter()
                            .map(|(trial, &value)| (trial.clone(), value)),
                    );
                }
                self.spend(all.len())?;
                Ok(self.collect(all))
            }
            _ => {
                let (coefficient, body) = self.graph.split(expr);
                self.graph.factors(body).1.into_iter().try_fold(
                    constant(coefficient),
                    |product, (base, halves)| {
                        let power = self.power(base, halves / 2)?;
                        self.multiply(&product, &power)
                    },
                )
            }
        }
    }

    fn multiply(&mut self, left: &Polynomial, right: &Polynomial) -> Checked<Polynomial> {
        self.spend(left.len() * right.len())?;
        let mut all = Vec::new();
        for (left_trial, &a) in left.iter() {
            for (right_trial, &b) in right.iter() {
                let mut trial = [&left_trial[..], right_trial].concat();
                trial.sort_unstable();
                all.push((trial, self.graph.mul(a, b)));
            }
        }
        Ok(self.collect(all))
    }

    fn collect(&mut self, terms: Vec<(Vec<u8>, Expr)>) -> Polynomial {
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        for (trial, value) in terms {
            alike.entry(trial).or_default().push(value);
        }
        Rc::new(
            alike
                .into_iter()
                .map(|(trial, values)| (trial, self.graph.sum(values)))
                .collect(),
        )
    }

    fn spend(&mut self, products: usize) -> Checked<()> {
        self.products += products;
        if self.products > MAX_PRODUCTS {
            return Err(self.place.error(format!(
                "the moments of this Hamiltonian pass the limit of {MAX_PRODUCTS} products; write `integrals = exact`, which gives the same values"
            )));
        }
        self.graph.check(self.place)
    }
}
