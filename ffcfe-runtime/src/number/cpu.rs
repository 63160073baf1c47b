//! The choice of instructions, made while the program runs.
//!
//! Users build for their target's baseline, where `mul_add` is a library call. So hot code is
//! compiled twice, and [`dispatch!`] picks a copy once for many steps. Whatever it calls must be
//! `#[inline(always)]`, or it is compiled for the baseline only.

use fearless_simd::Simd;

/// Proof that the processor has a set of instructions.
pub trait Isa: Simd {
    /// Whether `mul_add` rounds once.
    const FUSED: bool;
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
}

/// The instructions that a stepper uses: the processor's vectors and FMA, or the portable ones.
#[derive(Clone, Copy, Debug)]
pub struct Cpu(pub(crate) Option<Native>);

impl Cpu {
    pub fn choose(portable: bool) -> Self {
        Self(if portable { None } else { native() })
    }

    #[inline(always)]
    pub fn or_portable_if(self, is_portable: bool) -> Self {
        Self(self.0.filter(|_| !is_portable))
    }
}

#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
fn native() -> Option<Native> {
    use fearless_simd::Level;
    Level::try_detect().unwrap_or(Level::baseline()).as_avx2()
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
        match $cpu.0 {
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

/// Aligns the caller's stack frame. Else half of the vectors that it spills may straddle cache lines.
#[inline(always)]
pub fn align_stack() {
    #[repr(align(32))]
    struct Aligned(#[allow(dead_code)] u8);
    core::hint::black_box(&mut Aligned(0));
}
