//! The derivatives of a lattice: its terms' kernels, on numbers with slopes.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::derivatives::{Derivatives, Point};
use super::slopes::slopes;
use crate::Error;
use crate::contract::{ByParam, Declare, Index, Lattice, Method, SumRow, Term};
use crate::lattice::{Model, PlacedSum, add_operator_slopes, drive, over_sites, to_conjugates};
use crate::number::{Arr, Dual, Four, Isa, LANES, Lanes, Len, Narrow, WideFloat, dispatch};
use crate::operator::Operator;
use crate::system::OdeSystem;

/// A sum with its numbers and their slopes, at one point.
struct Task<'a> {
    term: &'a PlacedSum,
    numbers: &'a [Dual<WideFloat>],
    at: Point<'a>,
}

/// What a second description of the system tells: each term's loops, and all numbers with their slopes.
#[derive(Default)]
struct Direction {
    params: usize,
    products: Vec<fn(Task<'_>, &[Four], &mut [Four])>,
    by_params: Vec<fn(Task<'_>, &mut [f64])>,
    numbers: Vec<Vec<Dual<WideFloat>>>,
    /// Of the quadratic forms.
    factors: Vec<Dual<WideFloat>>,
}

pub struct LatticeDerivatives {
    model: Model,
    /// With no slopes, and then with those by each param.
    directions: Vec<Direction>,
    /// For the operators' products.
    points: Vec<Four>,
    scratch: Vec<f64>,
}

impl LatticeDerivatives {
    pub fn new<L: Lattice>(system: &L, model: &Model, by_params: bool) -> Self {
        let direction = |param| {
            let mut direction = Direction::default();
            system
                .describe(ByParam(param), &mut direction)
                .expect("a direction refuses nothing");
            direction
        };
        let mut directions = vec![direction(usize::MAX)];
        directions.extend((0..usize::from(by_params) * directions[0].params).map(direction));
        let scratch = model
            .quadratics
            .iter()
            .map(|term| term.operator.scratch() + 2 * LANES * model.len());
        Self {
            model: model.clone(),
            directions,
            points: Vec::new(),
            scratch: vec![0.0; scratch.max().unwrap_or(0)],
        }
    }
}

impl Derivatives for LatticeDerivatives {
    fn params(&self) -> usize {
        self.directions.len() - 1
    }

    fn product<S: Isa>(
        &mut self,
        _: S,
        _: &mut dyn OdeSystem,
        at: Point<'_>,
        tangents: &[Four],
        out: &mut [Four],
    ) {
        self.model.set_wide(at.is_wide);
        // With masses, the terms of the momenta are left out.
        let (model, is_whole) = (&self.model, tangents.len() == self.model.len());
        out.fill(Four::default());
        for (task, add) in self.directions[0]
            .tasks(model, at)
            .zip(&self.directions[0].products)
        {
            if !task.term.reads_momenta || is_whole {
                add(task, tangents, out);
            }
        }
        if !model.quadratics.is_empty() {
            self.points.clear();
            self.points.extend(tangents);
            add_operator_slopes(
                &model.quadratics,
                at.layout.cpu,
                [&mut self.points, out],
                &mut self.scratch,
            );
        }
        if is_whole {
            to_conjugates(out);
        }
    }

    fn by_param(&mut self, at: Point<'_>, param: usize, out: &mut [f64]) {
        self.model.set_wide(at.is_wide);
        let (model, direction) = (&self.model, &self.directions[param + 1]);
        out.fill(0.0);
        for (task, add) in direction.tasks(model, at).zip(&direction.by_params) {
            add(task, out);
        }
        for (term, factor) in model.quadratics.iter().zip(&direction.factors) {
            let slope = 2.0 * model.conjugate(term.source).1 * factor.slope().to_f64();
            term.operator.add_products(
                slope,
                [&at.y[term.source..]; 2],
                [&mut out[term.source..], &mut []],
                &mut self.scratch,
            );
        }
        to_conjugates(out);
    }
}

impl Direction {
    fn tasks<'a>(&'a self, model: &'a Model, at: Point<'a>) -> impl Iterator<Item = Task<'a>> {
        (model.terms.iter().zip(&self.numbers)).map(move |(term, numbers)| Task {
            term: &term.placed,
            numbers,
            at,
        })
    }
}

/// The slopes of the gradient at one site.
#[inline(always)]
fn of_gradient<K: Term, V: Narrow>(
    task: &Task<'_>,
    c: &[Dual<V>],
    t: V,
    z: &[Dual<V>],
) -> Arr<K::Forms, V> {
    let shared = &task.numbers[..K::Constants::N - K::SiteValues::N];
    slopes::<K::Constants, K::Forms, K::Forms, V>(
        #[inline(always)]
        |c, t, z, out| K::gradient(c, t, z, out),
        (K::gradient, shared),
        (task.term.is_wide, K::HAS_TAILS),
        (c, t, z),
    )
}

#[inline(always)]
fn duals<L: Len, V: Narrow>(zero: V, values: &[V], slopes: Option<&[V]>) -> Arr<L, Dual<V>> {
    let mut duals = Arr::filled(Dual::constant(zero));
    for at in 0..L::N {
        duals[at] = match slopes {
            Some(slopes) => Dual::new(values[at], slopes[at]),
            None => Dual::constant(values[at]),
        };
    }
    duals
}

fn add_product<K: Term>(task: Task<'_>, tangents: &[Four], out: &mut [Four]) {
    dispatch!(task.at.layout.cpu, isa => {
        let zero = Lanes::zero(isa);
        let t = Lanes::splat(isa, task.at.t);
        over_sites::<K, _, 1>(zero, (task.term, task.term.all_sites()), task.at.y.as_chunks().0, #[inline(always)] |c, z, site| {
            let z = duals::<K::Forms, _>(zero, z, Some(&site.forms(zero, tangents)));
            let slopes = of_gradient::<K, _>(&task, &duals::<K::Constants, _>(zero, c, None), t, &z);
            drive::<K, _, LANES>(&slopes, &site, out);
        });
    });
}

/// A param may be in the constants, and in the coefficient of each slot: twice, as that is read and driven.
fn add_by_param<K: Term>(task: Task<'_>, out: &mut [f64]) {
    let Point { t, y, .. } = task.at;
    let (shared, coefficients) = task.numbers.split_at(K::Constants::N - K::SiteValues::N);
    over_sites::<K, f64, 1>(
        0.0,
        (task.term, task.term.all_sites()),
        y.as_chunks().0,
        |c, z, site| {
            let [mut gradient, mut slopes] = [Arr::<K::Forms, f64>::default(); 2];
            task.term.gradient::<K, _>(c, t, z, &mut gradient);
            for (at, (kind, coefficient)) in K::SLOTS.iter().zip(coefficients).enumerate() {
                let entry = site.entry(at);
                let slope = coefficient.slope().to_f64();
                slopes[kind.form] += slope * y[entry];
                out[entry] += gradient[kind.form] * if kind.is_momentum { slope } else { -slope };
            }
            let mut c = duals::<K::Constants, _>(0.0, c, None);
            c.iter_mut()
                .zip(shared)
                .for_each(|(c, number)| *c = number.map(WideFloat::to_f64));
            let slopes =
                of_gradient::<K, _>(&task, &c, t, &duals::<K::Forms, _>(0.0, z, Some(&slopes)));
            drive::<K, _, 1>(&slopes, &site, out.as_chunks_mut().0);
        },
    );
}

/// The sizes and the sites are those of the model, so this skips them.
impl Declare<Dual<WideFloat>> for Direction {
    fn size(&mut self, _: &'static str, value: usize) -> Result<i128, Error> {
        Ok(value as i128)
    }

    fn param(&mut self, _: &'static str, _: f64) -> Result<(), Error> {
        self.params += 1;
        Ok(())
    }

    fn site_param(&mut self, _: &'static str, _: &[f64], _: &[i128]) -> Result<(), Error> {
        Ok(())
    }

    fn list(&mut self, _: &'static str, _: &[usize], _: &[i128]) -> Result<(), Error> {
        Ok(())
    }

    fn array(&mut self, _: &'static str, _: &[i128]) -> Result<(), Error> {
        Ok(())
    }

    fn entry(&self, _: &Index<'_>) -> Result<i128, Error> {
        Ok(0)
    }

    fn term<M: Method, K: Term>(&mut self, numbers: &[Dual<WideFloat>]) -> Result<(), Error> {
        self.products.push(add_product::<K>);
        self.by_params.push(add_by_param::<K>);
        self.numbers.push(numbers.to_vec());
        Ok(())
    }

    fn rows(&mut self, _: Range<i128>) -> Result<Range<i128>, Error> {
        Ok(0..0)
    }

    fn row(&mut self, _: &SumRow<'_>) -> Result<(), Error> {
        Ok(())
    }

    fn quadratic(
        &mut self,
        _: &'static str,
        _: &Operator,
        _: usize,
        factor: Dual<WideFloat>,
    ) -> Result<(), Error> {
        self.factors.push(factor);
        Ok(())
    }
}
