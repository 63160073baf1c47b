//! The choice of instructions, made while the program runs.
//!
//! Users build for their target's baseline, where `mul_add` is a library call. So hot code is
//! compiled twice, and [`dispatch!`] picks a copy once for many steps. [`dispatch_widest!`] adds a copy for
//! AVX-512. Whatever they call must be `#[inline(always)]`, or it is compiled for the baseline only.

use fearless_simd::{Simd, SimdFloat, f64x4, f64x8};

/// The numbers in a vector, and in the widest that any processor has.
pub const LANES: usize = 4;
pub const MOST_LANES: usize = 8;

/// Proof that the processor has a set of instructions.
pub trait Isa: Simd {
    /// Whether `mul_add` rounds once.
    const FUSED: bool;
    type Widest: Floats<Isa = Self>;
}

/// Four or eight numbers on some instructions.
pub trait Floats: SimdFloat<<Self as Floats>::Isa, Element = f64> {
    type Isa: Isa;
    /// As many in memory.
    type Chunk: bytemuck::Pod + Send + Sync + AsRef<[f64]> + AsMut<[f64]>;
}

impl<S: Isa> Floats for f64x4<S> {
    type Isa = S;
    type Chunk = [f64; 4];
}

impl<S: Isa> Floats for f64x8<S> {
    type Isa = S;
    type Chunk = [f64; 8];
}

/// The instructions that every processor of the target has, without FMA.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub type Portable = fearless_simd::Sse2;
#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
pub type Portable = fearless_simd::Fallback;

#[inline(always)]
pub fn portable() -> Portable {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    return fearless_simd::Level::baseline()
        .as_sse2()
        .expect("the build assumes SSE2");
    #[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
    Portable::new()
}

impl Isa for Portable {
    const FUSED: bool = false;
    type Widest = f64x4<Self>;
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
type Native = fearless_simd::Avx2;
#[cfg(target_arch = "aarch64")]
type Native = fearless_simd::Neon;
#[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
type Native = Portable;

#[cfg(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64"))]
impl Isa for Native {
    const FUSED: bool = true;
    #[cfg(not(ffcfe_eight_lanes))]
    type Widest = f64x4<Self>;
    // Two registers stand in for one, so that any machine can test the code for AVX-512.
    #[cfg(ffcfe_eight_lanes)]
    type Widest = f64x8<Self>;
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
impl Isa for fearless_simd::Avx512 {
    const FUSED: bool = true;
    type Widest = f64x8<Self>;
}

/// What a stepper uses of the machine.
#[derive(Clone, Copy, Debug)]
pub struct Cpu {
    /// The processor's vectors and FMA, or none for the portable instructions.
    pub(crate) native: Option<Native>,
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    pub(crate) avx512: Option<fearless_simd::Avx512>,
    /// Whether long loops are cut into pieces, and whether other threads may take those.
    pub(crate) is_parallel: bool,
    pub(crate) may_fork: bool,
}

impl Cpu {
    pub fn choose(portable: bool) -> Self {
        let best = Self {
            native: native(),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            avx512: detected().as_avx512().filter(|_| !is_held_to_four_lanes()),
            is_parallel: false,
            may_fork: false,
        };
        best.or_portable_if(portable)
    }

    #[inline(always)]
    pub fn or_portable_if(self, is_portable: bool) -> Self {
        Self {
            native: self.native.filter(|_| !is_portable),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            avx512: self.avx512.filter(|_| !is_portable),
            ..self
        }
    }

    /// The numbers in the widest of the processor's vectors.
    #[cfg(feature = "alloc")]
    pub fn lanes(self) -> usize {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        if self.avx512.is_some() {
            return MOST_LANES;
        }
        size_of::<<<Native as Isa>::Widest as Floats>::Chunk>() / size_of::<f64>()
    }
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
fn detected() -> fearless_simd::Level {
    fearless_simd::Level::try_detect().unwrap_or(fearless_simd::Level::baseline())
}

/// Whether the environment has `FFCFE_LANES=4`.
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
fn is_held_to_four_lanes() -> bool {
    #[cfg(feature = "std")]
    {
        static IS_HELD: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
            std::env::var_os("FFCFE_LANES").is_some_and(|lanes| lanes == "4")
        });
        *IS_HELD
    }
    #[cfg(not(feature = "std"))]
    false
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
fn native() -> Option<Native> {
    detected().as_avx2()
}

#[cfg(target_arch = "aarch64")]
fn native() -> Option<Native> {
    fearless_simd::Level::baseline().as_neon()
}

#[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
fn native() -> Option<Native> {
    None
}

/// Evaluates `$body` with `$isa` bound to the [`Isa`] that `$cpu` chose.
macro_rules! dispatch {
    ($cpu:expr, $isa:ident => $body:expr) => {
        match $cpu.native {
            Some($isa) => fearless_simd::Simd::vectorize(
                $isa,
                #[inline(always)]
                || $body,
            ),
            // In a function of its own too, or the two copies' stack frames would add up.
            None => {
                let $isa = $crate::number::portable();
                fearless_simd::Simd::vectorize(
                    $isa,
                    #[inline(always)]
                    || $body,
                )
            }
        }
    };
}
pub(crate) use dispatch;

/// The same for a `$body` that takes vectors of any width.
macro_rules! dispatch_widest {
    ($cpu:expr, $isa:ident => $body:expr) => {
        match $cpu {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            $crate::number::Cpu { avx512: Some($isa), .. } => fearless_simd::Simd::vectorize(
                $isa,
                #[inline(always)]
                || $body,
            ),
            cpu => $crate::number::dispatch!(cpu, $isa => $body),
        }
    };
}
pub(crate) use dispatch_widest;

/// Aligns the caller's stack frame. Else half of the vectors that it spills may straddle cache lines.
#[inline(always)]
pub fn align_stack() {
    #[repr(align(32))]
    struct Aligned(#[allow(dead_code)] u8);
    core::hint::black_box(&mut Aligned(0));
}
