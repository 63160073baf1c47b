//! The derivatives of a lattice: its terms' kernels, on numbers with slopes.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::forces::add_operator_products;
use super::model::Model;
use super::placed::Placed;
use super::sitewise::{drive, over_sites};
use crate::Error;
use crate::contract::{ByParam, Declare, Index, Lattice, Method, SumRow, Term};
use crate::fields::Points;
use crate::fields::slopes::{slopes, spread};
use crate::number::{
    Arr, Cpu, Dual, Four, Isa, LANES, Lanes, Lanewise, Len, Packed, Vast, dispatch, portable,
};
use crate::operator::Operator;
use crate::rows::by_rows;

/// A sum, with its numbers and their slopes, at four times and points.
struct Task<'a> {
    term: &'a Placed,
    numbers: &'a [Dual<Vast>],
    cpu: Cpu,
    times: Four,
    points: &'a [Four],
}

/// What a second description of the system tells: each term's loops, and all numbers with their slopes.
#[derive(Default)]
struct Direction {
    params: usize,
    products: Vec<fn(Task<'_>, &[Four], &mut [Four])>,
    by_params: Vec<fn(Task<'_>, &mut [Four])>,
    numbers: Vec<Vec<Dual<Vast>>>,
    /// Of the quadratic forms.
    factors: Vec<Dual<Vast>>,
}

pub struct Slopes {
    /// With no slopes, and then with those by each param.
    directions: Vec<Direction>,
    /// For the operators' products.
    points: Vec<Four>,
    room: Vec<f64>,
}

impl Slopes {
    pub fn of<L: Lattice>(system: &L, model: &Model, by_params: bool) -> Self {
        let direction = |param| {
            let mut direction = Direction::default();
            system
                .describe(ByParam(param), &mut direction)
                .expect("a direction refuses nothing");
            direction
        };
        let mut directions = vec![direction(usize::MAX)];
        directions.extend((0..usize::from(by_params) * directions[0].params).map(direction));
        let room = model
            .quadratics
            .iter()
            .map(|term| term.operator.room() + 2 * LANES * model.len());
        Self {
            directions,
            points: Vec::new(),
            room: vec![0.0; room.max().unwrap_or(0)],
        }
    }

    pub fn params(&self) -> usize {
        self.directions.len() - 1
    }

    /// Writes the slope of what each entry drives: by a `param`, or else along the `tangent`. If `out` ends
    /// with the coordinates, the terms of the momenta are left out.
    pub fn drives<S: Isa>(
        &mut self,
        model: &Model,
        at: Points<'_, S>,
        param: Option<usize>,
        tangent: &[Four],
        out: &mut [Four],
    ) {
        let direction = &self.directions[param.map_or(0, |param| param + 1)];
        out.fill(Four::default());
        for (number, term) in model.terms.iter().enumerate() {
            let task = Task {
                term: &term.placed,
                numbers: &direction.numbers[number],
                cpu: at.cpu,
                times: at.t.lanes(),
                points: at.y,
            };
            match param {
                _ if term.placed.reads_momenta && out.len() < model.len() => {}
                Some(_) => direction.by_params[number](task, out),
                None => direction.products[number](task, tangent, out),
            }
        }
        for (term, factor) in model.quadratics.iter().zip(&direction.factors) {
            let (points, slope) = match param {
                Some(_) => (
                    at.y,
                    2.0 * model.conjugate(term.source).1 * factor.slope().to_f64(),
                ),
                None => (tangent, term.slope),
            };
            self.points.clear();
            self.points.extend(points);
            by_rows(
                at.cpu,
                [&mut self.points, out],
                &mut self.room,
                &mut |layout, rows, room| {
                    add_operator_products(term, (term.source, slope), layout, rows, room);
                },
            );
        }
    }
}

/// The slopes of the gradient at one site.
#[inline(always)]
fn of_gradient<K: Term, V: Packed>(
    task: &Task<'_>,
    c: &[Dual<V>],
    t: V,
    z: &[Dual<V>],
) -> Arr<K::Forms, V> {
    let shared = &task.numbers[..K::Constants::N - K::SiteValues::N];
    slopes::<K::Constants, K::Forms, K::Forms, V>(
        #[inline(always)]
        |c, t, z, out| K::gradient(c, t, z, out),
        (K::gradient, shared, task.term.is_extreme),
        (c, t, z),
    )
}

#[inline(always)]
fn duals<L: Len, V: Packed>(zero: V, values: &[V], slopes: Option<&[V]>) -> Arr<L, Dual<V>> {
    let mut duals = Arr::filled(Dual::constant(zero));
    for at in 0..L::N {
        duals[at] = match slopes {
            Some(slopes) => Dual::new(values[at], slopes[at]),
            None => Dual::constant(values[at]),
        };
    }
    duals
}

fn add_product<K: Term>(task: Task<'_>, tangent: &[Four], out: &mut [Four]) {
    dispatch!(task.cpu, isa => {
        let (zero, t) = (Lanes::zero(isa), Lanes::new(isa, task.times));
        over_sites::<K, _, LANES>(zero, task.term, task.points, #[inline(always)] |c, z, site| {
            let z = duals::<K::Forms, _>(zero, z, Some(&site.forms(zero, tangent)));
            let slopes = of_gradient::<K, _>(&task, &duals::<K::Constants, _>(zero, c, None), t, &z);
            drive::<K, _, LANES>(&slopes, &site, out);
        });
    });
}

/// A param may be in the constants, and in the coefficient of each slot: twice, as that is read and driven.
fn add_by_param<K: Term>(task: Task<'_>, out: &mut [Four]) {
    let (shared, coefficients) = task.numbers.split_at(K::Constants::N - K::SiteValues::N);
    let zero = Lanes::zero(portable());
    let t = zero.of(task.times);
    over_sites::<K, _, LANES>(zero, task.term, task.points, |c, z, site| {
        let (mut gradient, mut slopes) = (
            Arr::<K::Forms, _>::filled(zero),
            Arr::<K::Forms, _>::filled(zero),
        );
        task.term.gradient::<K, _>(c, t, z, &mut gradient);
        for (at, (kind, coefficient)) in K::SLOTS.iter().zip(coefficients).enumerate() {
            let (entry, slope) = (site.entry(at), zero.number(coefficient.slope().to_f64()));
            slopes[kind.form] = slopes[kind.form] + slope * zero.of(task.points[entry]);
            let share = if kind.is_momentum { slope } else { -slope };
            out[entry] = (zero.of(out[entry]) + share * gradient[kind.form]).lanes();
        }
        let mut c = duals::<K::Constants, _>(zero, c, None);
        c.iter_mut()
            .zip(shared)
            .for_each(|(c, number)| *c = spread(zero, number.map(Vast::to_f64)));
        let slopes =
            of_gradient::<K, _>(&task, &c, t, &duals::<K::Forms, _>(zero, z, Some(&slopes)));
        drive::<K, _, LANES>(&slopes, &site, out);
    });
}

/// The sizes and the sites are those of the model, so this skips them.
impl Declare<Dual<Vast>> for Direction {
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

    fn term<M: Method, K: Term>(&mut self, numbers: &[Dual<Vast>]) -> Result<(), Error> {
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
        factor: Dual<Vast>,
    ) -> Result<(), Error> {
        self.factors.push(factor);
        Ok(())
    }
}
