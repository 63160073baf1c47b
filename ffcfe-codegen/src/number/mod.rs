//! Exact and arbitrary-precision numbers.
//!
//! Only [`Integer`] knows the engine. Everything else is integer arithmetic on top of it, which is
//! why both engines give the same bits.

mod fixed_point;
mod float;
mod integer;
mod rational;

pub(crate) use fixed_point::Scale;
pub(crate) use float::nearest_double;
pub(crate) use integer::{Integer, factorial};
pub(crate) use rational::Rational;

/// Derives `a ∘ b` for owned operands, and `a ∘= b`, from `&a ∘ &b`.
macro_rules! forward_operator {
    ($type:ty, $trait:ident, $method:ident, $assign_trait:ident, $assign:ident) => {
        impl std::ops::$trait<$type> for $type {
            type Output = $type;
            fn $method(self, other: $type) -> $type {
                std::ops::$trait::$method(&self, &other)
            }
        }
        impl std::ops::$trait<&$type> for $type {
            type Output = $type;
            fn $method(self, other: &$type) -> $type {
                std::ops::$trait::$method(&self, other)
            }
        }
        impl std::ops::$trait<$type> for &$type {
            type Output = $type;
            fn $method(self, other: $type) -> $type {
                std::ops::$trait::$method(self, &other)
            }
        }
        impl std::ops::$assign_trait<&$type> for $type {
            fn $assign(&mut self, other: &$type) {
                *self = std::ops::$trait::$method(&*self, other);
            }
        }
        impl std::ops::$assign_trait<$type> for $type {
            fn $assign(&mut self, other: $type) {
                *self = std::ops::$trait::$method(&*self, &other);
            }
        }
    };
}
use forward_operator;
