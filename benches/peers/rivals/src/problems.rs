//! The problems, written out for speed in each form that a solver takes.
//!
//! A force is handed over one component at a time, so that a splitting's stage is a single pass
//! over the state. The taker may move that coordinate at once, so it must not be read again.

use std::array::from_fn;
use std::marker::PhantomData;

/// Gives a coordinate by its index.
pub trait Coordinates: Fn(usize) -> f64 + Copy {}
impl<T: Fn(usize) -> f64 + Copy> Coordinates for T {}

/// y' = f(y), for `N` coordinates and then their momenta.
pub trait FirstOrder<const N: usize> {
    fn slope(y: &[f64], dy: &mut [f64]);
}

/// q'' = F(q).
pub trait Newtonian<const N: usize> {
    fn force(q: impl Coordinates, take: impl FnMut(usize, f64));
}

impl<P: Newtonian<N>, const N: usize> FirstOrder<N> for P {
    #[inline(always)]
    fn slope(y: &[f64], dy: &mut [f64]) {
        let (y, dy) = (&y[..2 * N], &mut dy[..2 * N]);
        dy[..N].copy_from_slice(&y[N..]);
        Self::force(|i| y[i], |i, force| dy[N + i] = force);
    }
}

/// q'' = −ω²q + R(q), where the first `FREE` coordinates have no linear force.
pub trait Oscillatory<const N: usize> {
    const FREE: usize;
    const OMEGA_SQUARED: f64;

    fn remainder(q: impl Coordinates, take: impl FnMut(usize, f64));
}

/// A problem with its whole force in the remainder, which leaves the kinetic energy to the flow.
pub struct Kinetic<P>(PhantomData<P>);

impl<P: Newtonian<N>, const N: usize> Oscillatory<N> for Kinetic<P> {
    const FREE: usize = N;
    const OMEGA_SQUARED: f64 = 0.0;

    #[inline(always)]
    fn remainder(q: impl Coordinates, take: impl FnMut(usize, f64)) {
        P::force(q, take);
    }
}

/// Orbits of a problem of `M` coordinates, side by side so that they fill the vector lanes: the
/// first coordinate of them all, then the second.
pub struct Orbits<P, const M: usize>(PhantomData<P>);

impl<P: Oscillatory<M>, const M: usize, const N: usize> Oscillatory<N> for Orbits<P, M> {
    const FREE: usize = P::FREE * N / M;
    const OMEGA_SQUARED: f64 = P::OMEGA_SQUARED;

    #[inline(always)]
    fn remainder(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        for orbit in 0..N / M {
            let index = |i| i * (N / M) + orbit;
            P::remainder(|i| q(index(i)), |i, force| take(index(i), force));
        }
    }
}

pub struct Duffing;

impl Newtonian<1> for Duffing {
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let q = q(0);
        take(0, (0.0098 * q).mul_add(q * q, -Self::OMEGA_SQUARED * q));
    }
}

impl Oscillatory<1> for Duffing {
    const FREE: usize = 0;
    const OMEGA_SQUARED: f64 = 25.0049;

    #[inline(always)]
    fn remainder(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let q = q(0);
        take(0, (0.0098 * q) * (q * q));
    }
}

/// The force is −q (1/r³ + `PERTURBATION`/r⁵).
pub struct Kepler;

impl Kepler {
    pub const PERTURBATION: f64 = 0.002_001;

    /// The force over q.
    #[inline(always)]
    fn pull(x: f64, y: f64) -> f64 {
        let square = x.mul_add(x, y * y);
        let inverse = 1.0 / square;
        -square.sqrt() * (inverse * inverse * inverse.mul_add(Self::PERTURBATION, 1.0))
    }
}

impl Newtonian<2> for Kepler {
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let [x, y] = from_fn(q);
        let pull = Self::pull(x, y);
        take(0, pull * x);
        take(1, pull * y);
    }
}

/// There is no linear part, but the orbit is a circle: the splitting is told the same ω as ffcfe.
impl Oscillatory<2> for Kepler {
    const FREE: usize = 0;
    const OMEGA_SQUARED: f64 = 1.0;

    #[inline(always)]
    fn remainder(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let [x, y] = from_fn(q);
        let pull = Self::pull(x, y);
        take(0, pull.mul_add(x, x));
        take(1, pull.mul_add(y, y));
    }
}

pub struct HenonHeiles;

impl Newtonian<2> for HenonHeiles {
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let [x, y] = from_fn(q);
        take(0, (-2.0 * x).mul_add(y, -x));
        take(1, y.mul_add(y, (-x).mul_add(x, -y)));
    }
}

impl Oscillatory<2> for HenonHeiles {
    const FREE: usize = 0;
    const OMEGA_SQUARED: f64 = 1.0;

    #[inline(always)]
    fn remainder(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let [x, y] = from_fn(q);
        take(0, -(x + x) * y);
        take(1, (y - x) * (y + x));
    }
}

/// `M` stiff springs between soft ones: the centres, then the elongations.
pub struct Fpu<const M: usize, const OMEGA: u32>;

impl<const M: usize, const OMEGA: u32, const N: usize> Newtonian<N> for Fpu<M, OMEGA> {
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let stiffness = <Self as Oscillatory<N>>::OMEGA_SQUARED;
        <Self as Oscillatory<N>>::remainder(q, |i, soft| {
            take(
                i,
                if i < M {
                    soft
                } else {
                    q(i).mul_add(-stiffness, soft)
                },
            );
        });
    }
}

impl<const M: usize, const OMEGA: u32, const N: usize> Oscillatory<N> for Fpu<M, OMEGA> {
    const FREE: usize = M;
    const OMEGA_SQUARED: f64 = (OMEGA * OMEGA) as f64;

    #[inline(always)]
    fn remainder(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let left_end = |i| q(i) - q(M + i);
        let right_end = |i| q(i) + q(M + i);
        let mut left = left_end(0).powi(3);
        for i in 0..M - 1 {
            let right = (left_end(i + 1) - right_end(i)).powi(3);
            take(i, right - left);
            take(M + i, right + left);
            left = right;
        }
        let wall = -right_end(M - 1).powi(3);
        take(M - 1, wall - left);
        take(N - 1, wall + left);
    }
}

/// Equal springs d²/2 + d⁴/4 between two walls.
pub struct Chain;

impl<const N: usize> Newtonian<N> for Chain {
    #[inline(always)]
    fn force(q: impl Coordinates, mut take: impl FnMut(usize, f64)) {
        let tension = |d: f64| (d * d).mul_add(d, d);
        let mut left = tension(q(0));
        for i in 0..N - 1 {
            let right = tension(q(i + 1) - q(i));
            take(i, right - left);
            left = right;
        }
        take(N - 1, tension(-q(N - 1)) - left);
    }
}
