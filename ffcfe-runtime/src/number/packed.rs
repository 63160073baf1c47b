//! Neighbouring entries of a long array, a vector at a time or one.

use super::{Floats, Four, Isa, LANES, Lanes, Lanewise, MOST_LANES, Packet, Register};

/// A run of neighbouring `f64`s. Code over this serves a long loop's body and its tail. What makes
/// a new one takes any other as `self`, for the proof of its instructions.
pub trait Packed: Lanewise {
    const WIDTH: usize;
    /// Whether only the processor's own copy of hot code has this type.
    const IS_NATIVE: bool;

    fn with_lanes(self, lane: impl Fn(usize) -> f64) -> Self;
    fn lane(self, lane: usize) -> f64;
    fn read(self, values: &[f64], at: usize) -> Self;
    fn write(self, values: &mut [f64], at: usize);

    /// Does `work` on such numbers. Unoptimised, each copy of a long formula would add to its caller's stack frame, so a
    /// debug build gives it one of its own.
    #[inline(always)]
    fn in_own_frame<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn map(self, function: impl Fn(f64) -> f64) -> Self {
        self.with_lanes(
            #[inline(always)]
            |lane| function(self.lane(lane)),
        )
    }

    /// The number that fills a `packet`. With four lanes, an instruction can read that in passing, whereas a single
    /// number takes another one to spread it.
    #[inline(always)]
    fn spread(self, packet: &Packet) -> Self {
        if Self::WIDTH == LANES {
            self.read(&packet.0, 0)
        } else {
            self.number(packet.0[0])
        }
    }

    #[inline(always)]
    fn largest_lane(self) -> f64 {
        let lane = |k: usize| match Self::WIDTH > LANES {
            true => self.lane(k).larger(self.lane(k + LANES)),
            false => self.lane(k % Self::WIDTH),
        };
        lane(0).larger(lane(2)).larger(lane(1).larger(lane(3)))
    }
}

impl Packed for f64 {
    const WIDTH: usize = 1;
    const IS_NATIVE: bool = false;

    #[inline(always)]
    fn with_lanes(self, lane: impl Fn(usize) -> f64) -> Self {
        lane(0)
    }
    #[inline(always)]
    fn lane(self, _: usize) -> f64 {
        self
    }
    #[inline(always)]
    fn read(self, values: &[f64], at: usize) -> Self {
        values[at]
    }
    #[inline(always)]
    fn write(self, values: &mut [f64], at: usize) {
        values[at] = self;
    }
}

impl<F: Floats> Packed for Register<F> {
    const WIDTH: usize = F::LEN;
    const IS_NATIVE: bool = F::Isa::FUSED;

    #[inline(always)]
    fn with_lanes(self, lane: impl Fn(usize) -> f64) -> Self {
        Self(F::from_fn(self.isa(), lane))
    }
    #[inline(always)]
    fn lane(self, lane: usize) -> f64 {
        self.0[lane]
    }
    #[inline(always)]
    fn read(self, values: &[f64], at: usize) -> Self {
        Self(F::from_slice(self.isa(), &values[at..at + F::LEN]))
    }
    #[inline(always)]
    fn write(self, values: &mut [f64], at: usize) {
        self.0.store_slice(&mut values[at..at + F::LEN]);
    }
    #[cfg(debug_assertions)]
    #[inline(always)]
    fn in_own_frame<R>(self, work: impl FnOnce() -> R) -> R {
        fearless_simd::Simd::vectorize(self.isa(), work)
    }
}

/// One of at most four numbers.
pub trait Narrow: Packed {
    /// The first `WIDTH` of `lanes`.
    fn of(self, lanes: Four) -> Self;
    fn lanes(self) -> Four;
}

impl Narrow for f64 {
    #[inline(always)]
    fn of(self, lanes: Four) -> Self {
        lanes[0]
    }
    #[inline(always)]
    fn lanes(self) -> Four {
        [self, 0.0, 0.0, 0.0]
    }
}

impl<S: Isa> Narrow for Lanes<S> {
    #[inline(always)]
    fn of(self, lanes: Four) -> Self {
        Self::new(self.isa(), lanes)
    }
    #[inline(always)]
    fn lanes(self) -> Four {
        self.packet().0
    }
}

/// The lanes of any vector, and zeros after them.
pub type Eight = [f64; MOST_LANES];

#[inline(always)]
pub fn padded<V: Packed>(vector: V) -> Eight {
    let mut lanes = Eight::default();
    vector.write(&mut lanes, 0);
    lanes
}
