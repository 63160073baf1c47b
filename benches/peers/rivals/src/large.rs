//! The problems whose forces must be written for vectors: a cluster of bodies, and a grid.

use std::array::from_fn;
use std::f64::consts::{FRAC_1_PI, PI};

use crate::problems::{Coordinates, Newtonian, inverse_cube};

const BODIES: usize = 100;
const LANES: usize = 8;

/// Bodies of mass 1/100 in space.
pub struct Cluster;

impl Newtonian<{ 3 * BODIES }> for Cluster {
    /// Each pair is visited once, with eight partners of a body side by side.
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        type Axis = [[f64; LANES]; BODIES.div_ceil(LANES)];
        let body = |block: usize, lane: usize| (LANES * block + lane).min(BODIES - 1);
        let places: [Axis; 3] =
            from_fn(|k| from_fn(|block| from_fn(|lane| q(3 * body(block, lane) + k))));
        let mut pulls = [Axis::default(); 3];
        for i in 1..BODIES {
            let centre = [0, 1, 2].map(|k| places[k].as_flattened()[i]);
            let mut sums = [[0.0; LANES]; 3];
            for block in 0..i.div_ceil(LANES) {
                let partners = (i - LANES * block) as f64;
                for lane in 0..LANES {
                    let [x, y, z] = [0, 1, 2].map(|k| places[k][block][lane] - centre[k]);
                    let power = inverse_cube(x.mul_add(x, y.mul_add(y, z * z)));
                    let power = if (lane as f64) < partners { power } else { 0.0 };
                    for (k, gap) in [x, y, z].into_iter().enumerate() {
                        sums[k][lane] = gap.mul_add(power, sums[k][lane]);
                        pulls[k][block][lane] = gap.mul_add(-power, pulls[k][block][lane]);
                    }
                }
            }
            for k in 0..3 {
                pulls[k].as_flattened_mut()[i] += sums[k].iter().sum::<f64>();
            }
        }
        (0..3 * BODIES).for_each(|at| take(at, 0.01 * pulls[at % 3].as_flattened()[at / 3]));
    }
}

/// The sine by its series about the nearest multiple of π. The library's does not run on vectors.
#[inline(always)]
pub fn sine(x: f64) -> f64 {
    let turns = (x * FRAC_1_PI).round_ties_even();
    let x = turns.mul_add(-PI, x);
    let series = (1..=10).rev().fold(1.0, |sum: f64, k| {
        sum.mul_add(x * x * (-1.0 / f64::from(2 * k * (2 * k + 1))), 1.0)
    });
    let is_even = (turns * 0.5).round_ties_even() == turns * 0.5;
    series * if is_even { x } else { -x }
}

/// u'' = Δu − sin u, on a periodic grid of `SIDE` × `SIDE`.
pub struct SineGordon<const SIDE: usize>;

impl<const SIDE: usize, const N: usize> Newtonian<N> for SineGordon<SIDE> {
    /// It works on copies of three rows, since the taker may move the row that it is given.
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let row = |i: usize| -> [f64; SIDE] { from_fn(|j| q(i * SIDE + j)) };
        let first = row(0);
        let (mut above, mut here) = (row(SIDE - 1), first);
        for i in 0..SIDE {
            let below = if i + 1 < SIDE { row(i + 1) } else { first };
            let mut forces = [0.0; SIDE];
            for j in 0..SIDE {
                forces[j] = here[j].mul_add(-4.0, above[j] + below[j]) - sine(here[j]);
            }
            take(i * SIDE, forces[0] + here[SIDE - 1] + here[1]);
            (1..SIDE - 1).for_each(|j| take(i * SIDE + j, forces[j] + here[j - 1] + here[j + 1]));
            take(
                (i + 1) * SIDE - 1,
                forces[SIDE - 1] + here[SIDE - 2] + here[0],
            );
            (above, here) = (here, below);
        }
    }
}
